package core_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// TestRecord belongs to the last release in format 1, and writes format1.json.gz.
// After a change to the first part of a story, copy this file into internal/core of a
// checkout of commit 83c1f65, and run there, with DIR the folder that it came from:
//
//	UPGRADE_DIR=DIR go test ./internal/core -run TestRecord
func TestRecord(t *testing.T) {
	type past struct {
		Lines, Keys, Log []string
		Now              time.Time
		Produced         int64
		Views            [][2][]byte
	}
	dir, pasts := os.Getenv("UPGRADE_DIR"), map[string]past{}
	for _, text := range strings.Split("\n"+string(must(os.ReadFile(filepath.Join(dir, "stories.txt")))), "\n== ")[1:] {
		title, script, _ := strings.Cut(text, "\n")
		script, _, _ = strings.Cut(script, "\n> upgrade")
		settings := "destinations:\n  api:\n    url: http://127.0.0.1:1\n"
		for line := range strings.Lines(script) {
			if setting, ok := strings.CutPrefix(line, "| "); ok {
				settings += "    " + setting
			}
		}
		s := &story{rig: newRig(t, configure(t, settings), 1, 2), flights: map[string]flight{}, credential: "first"}
		s.onCall, s.onEvent = func(f flight) { s.flights[f.Operation.ID] = f }, s.narrate
		for line := range strings.SplitSeq(script, "\n") {
			if !strings.HasPrefix(line, " ") {
				s.lines = append(s.lines, line)
			}
			if command, ok := strings.CutPrefix(line, "> "); ok {
				s.perform(command)
				s.run(0)
			}
		}
		p := past{Lines: s.lines, Keys: s.keys, Now: s.now, Produced: s.produced}
		for _, event := range s.shards[0].log {
			p.Log = append(p.Log, string(event))
		}
		check(s.shards[0].store.Scan("", "\xff", func(key string, value []byte) bool {
			p.Views = append(p.Views, [2][]byte{[]byte(key), bytes.Clone(value)})
			return true
		}))
		pasts[title] = p
	}
	var packed bytes.Buffer
	w := must(gzip.NewWriterLevel(&packed, gzip.BestCompression))
	check(json.NewEncoder(w).Encode(pasts))
	check(w.Close())
	check(os.WriteFile(filepath.Join(dir, "format1.json.gz"), packed.Bytes(), 0o644))
}

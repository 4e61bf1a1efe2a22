package core_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
)

// past is the first part of a story, as the last release in format 1 played and stored it.
type past struct {
	Lines, Keys, Log []string
	Now              time.Time
	Produced         int64
	Views            [][2][]byte
}

// TestUpgrade plays stories that change release at the command "upgrade [OLD NEW]", which
// may edit the settings too. The new owner keeps the old one's views, and the rig checks them
// against views that are rebuilt from the log. testdata/upgrade/record_test.go records the first parts.
func TestUpgrade(t *testing.T) {
	var pasts map[string]past
	packed := bytes.NewReader(must(os.ReadFile("testdata/upgrade/format1.json.gz")))
	check(codec.Unmarshal(must(io.ReadAll(must(gzip.NewReader(packed)))), &pasts))
	playAll(t, "testdata/upgrade/stories.txt", func(t *testing.T, title, script string) string {
		before, after, _ := strings.Cut(script, "\n> upgrade")
		edit, after, _ := strings.Cut(after, "\n")
		recorded := pasts[title]
		if !slices.Equal(inputsOf(strings.Split(before, "\n")), inputsOf(recorded.Lines)) {
			t.Fatal("its first part is not the one that was recorded; see testdata/upgrade/record_test.go")
		}
		s := newStory(t, script)
		s.inherit(&recorded)
		s.lines = append(s.lines, "> upgrade"+edit)
		if old, replacement, ok := strings.Cut(strings.TrimSpace(edit), " "); ok {
			s.settings = strings.Replace(s.settings, old, strings.ReplaceAll(replacement, `\n`, "\n"), 1)
			s.routes = configure(t, s.settings)
		}
		s.claim(s.shards[0])
		s.run(0)
		return s.play(after)
	})
}

func inputsOf(lines []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return strings.HasPrefix(line, " ") })
}

func (s *story) inherit(p *past) {
	shard := &rigShard{store: memstore.New(), relayed: map[events.Stream]int64{}}
	for _, event := range p.Log {
		shard.log = append(shard.log, []byte(event))
	}
	for _, entry := range p.Views {
		check(shard.store.Commit([]state.Write{{Key: string(entry[0]), Value: entry[1]}}))
	}
	s.shards[0], s.lines, s.keys, s.now, s.produced = shard, p.Lines, p.Keys, p.Now, p.Produced
	s.relay(shard)
}

package sim

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var planted = flag.Bool("planted", false, "check that the quick run catches each planted bug")

// bug changes a piece of a file of the module. In wrong, BUG is true while it is on trial, so one build serves all.
type bug struct {
	name string
	// The quick run's seeds of this kind must break this check, which is a regular expression.
	kind, check        string
	file, right, wrong string
}

// TestPlantedBugs shows that the simulation can fail. The bugs are in an overlay, and never touch the tree.
func TestPlantedBugs(t *testing.T) {
	sources := plant(t)
	if !*planted {
		t.Skip("each can still be planted; run with -planted")
	}
	binary := build(t, sources)
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			run := exec.CommandContext(t.Context(), binary, "-test.run", "TestSeeds", "-kind", b.kind, "-tally")
			run.Env = append(os.Environ(), "PLANTED_BUG="+b.name)
			// It is meant to fail, and its output says how.
			output, _ := run.CombinedOutput()
			caught := regexp.MustCompile(`\w+: \d+ of \d+ seeds break "(`+b.check+`)".*`).FindAll(output, -1)
			if caught == nil {
				t.Fatalf("no seed of the kind %s breaks %q:\n%.3000s", b.kind, b.check, output)
			}
			t.Logf("%s", bytes.Join(caught, []byte("\n")))
		})
	}
}

// plant returns the content of each file that differs from the tree, by its path.
func plant(t *testing.T) map[string]string {
	sources := map[string]string{}
	for _, b := range bugs {
		path := must(filepath.Abs(filepath.Join("../..", b.file)))
		if sources[path] == "" {
			sources[path] = string(must(os.ReadFile(path)))
		}
		if n := strings.Count(sources[path], b.right); n != 1 {
			t.Errorf("%s has %q %d times; plant %q where that code has gone", b.file, b.right, n, b.name)
		}
		wrong := strings.ReplaceAll(b.wrong, "BUG", fmt.Sprintf("(plantedBug == %q)", b.name))
		sources[path] = strings.Replace(sources[path], b.right, wrong, 1)
		dir := filepath.Dir(path)
		sources[filepath.Join(dir, "planted_bug.go")] = "package " + filepath.Base(dir) + `; import "os"; var plantedBug = os.Getenv("PLANTED_BUG")`
	}
	if t.Failed() {
		t.FailNow()
	}
	return sources
}

func build(t *testing.T, sources map[string]string) (binary string) {
	dir, replace := t.TempDir(), map[string]string{}
	for path, content := range sources {
		replace[path] = filepath.Join(dir, fmt.Sprint(len(replace), ".go"))
		ok(os.WriteFile(replace[path], []byte(content), 0o600))
	}
	binary, overlay := filepath.Join(dir, "sim.test"), filepath.Join(dir, "overlay.json")
	ok(os.WriteFile(overlay, must(json.Marshal(map[string]map[string]string{"Replace": replace})), 0o600))
	if output, err := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-overlay", overlay, "-c", "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("the planted bugs do not build: %v\n%s", err, output)
	}
	return binary
}

package sim

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var planted = flag.Bool("planted", false, "check that the seeds catch each planted bug; every one takes a build")

// bug replaces a piece of a file of the module. Check names what must catch it, as a regular expression.
type bug struct{ name, check, file, right, wrong string }

var bugs = []bug{
	{
		"call before the append", "write-ahead", "internal/writer/writer.go", "	return oldest, nil",
		"for _, next := range w.pipeline { oldest.Calls, next.Calls = append(oldest.Calls, next.Calls...), nil }; return oldest, nil",
	},
	{
		"call after an append that was fenced", "write-ahead", "internal/writer/writer.go",
		"	for i, event := range oldest.Events {", "	for i, event := range oldest.Events[:0] {",
	},
	{
		"no fencing", "nothing is applied twice|the outcome is true|no errors|one outcome a record|published once|a command runs once", "events/log.go",
		"return e.Epoch == epoch && e.Offset() == offset && offset == last+1", "return true",
	},
	{
		"an interrupted call is taken for unsent", "nothing is applied twice|the outcome is true", "internal/core/finish.go",
		"if n.call.Type != events.AttemptStarted {", "if true {",
	},
	{
		"a call is repeated after its key has expired", "nothing is applied twice", "internal/core/start.go",
		"terms.RepeatUntil = expiry.Add(-route.Timeout).Truncate(time.Microsecond)", "terms.RepeatUntil = expiry.Add(time.Hour)",
	},
	{
		"a frozen owner is not waited out", "nothing is applied twice|order keys|rate limits", "internal/state/apply_call.go",
		"return Later(e.At, c.Deadline)", "return e.At",
	},
	{
		"any match will do", "the outcome is true", "internal/core/matching.go",
		"		case holding == nil:", "		case true:",
	},
	{
		"an incomplete lookup proves absence", "nothing is applied twice", "internal/core/reconcile.go",
		"	case !search.Findings.Complete:", "	case false:",
	},
	{
		"a record behind a hole is taken", "nothing is lost", "internal/core/admit.go",
		"in.Source.Offset <= mark || in.Previous > mark", "in.Source.Offset <= mark",
	},
	{
		"a new relay skips nothing", "published once", "internal/relay/cursor.go",
		"!c.found[output.OutcomeID]", "true",
	},
	{
		"a failed probe uses an attempt", "an outage costs no attempts", "internal/core/finish.go",
		"retryable && !failedProbe &&", "retryable && (failedProbe || true) &&",
	},
}

var failure = regexp.MustCompile(`-seed \d+ \(\w+\) fails after .*`)

// TestPlantedBugs shows that the simulation can fail. The bugs are in an overlay, and never touch the tree.
func TestPlantedBugs(t *testing.T) {
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			path := must(filepath.Abs(filepath.Join("../..", b.file)))
			source := string(must(os.ReadFile(path)))
			if n := strings.Count(source, b.right); n != 1 {
				t.Fatalf("%s has %q %d times; plant the bug where that code has gone", b.file, b.right, n)
			}
			if !*planted {
				t.Skip("it can still be planted; run with -planted")
			}
			output := runWith(t, path, strings.Replace(source, b.right, b.wrong, 1))
			for _, line := range failure.FindAllString(output, -1) {
				if regexp.MustCompile(`at step \d+: (` + b.check + `): `).MatchString(line) {
					t.Logf("%.200s", line)
					return
				}
			}
			t.Errorf("no seed fails for %q:\n%.3000s", b.check, output)
		})
	}
}

// runWith runs seeds with another content for one file, until a few have failed.
func runWith(t *testing.T, path, content string) string {
	dir := t.TempDir()
	patched, overlay := filepath.Join(dir, "patched.go"), filepath.Join(dir, "overlay.json")
	ok(os.WriteFile(patched, []byte(content), 0o600))
	ok(os.WriteFile(overlay, must(json.Marshal(map[string]map[string]string{"Replace": {path: patched}})), 0o600))
	// It is meant to fail, and its output says how.
	output, _ := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-overlay", overlay, "-run", "TestSeeds", ".", "-seeds", "2000").CombinedOutput()
	return string(output)
}

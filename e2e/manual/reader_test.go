package manual

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
)

var saveAs = regexp.MustCompile(`[Ss]ave this as ([\w.]+\w)`)

// reader does what a page says, in an empty directory:
//
//   - A block after the words "save this as NAME" becomes that file.
//   - A shell block is run, and must print the text block that follows it directly.
//   - One that starts a server stays running, and ends any earlier run of that server.
//   - A text block after a paragraph is all that the first server has printed.
type reader struct {
	t   *testing.T
	dir string
	// edits puts this test's own texts, such as addresses, in place of the page's.
	edits *strings.Replacer
	// ports is added to recourse.yaml, and prelude begins every script.
	ports, prelude string
	// servers has, for each command that stays running, a URL that answers once it is ready.
	servers map[string]string
	running map[string]*terminal
	first   *terminal
}

func newReader(t *testing.T, edits ...string) *reader {
	dir, bin, listen := t.TempDir(), t.TempDir(), harness.FreeAddr(t)
	if err := os.Symlink(harness.Binary(t), filepath.Join(bin, "engine")); err != nil {
		t.Fatal(err)
	}
	prelude := fmt.Sprintf("set -e; exec 2>&1; cd '%s'\n", dir)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "RECOURSE_") {
			prelude += "unset " + name + "\n"
		}
	}
	return &reader{
		t: t, dir: dir, edits: strings.NewReplacer(edits...),
		ports:   fmt.Sprintf("listen: %s\nkafka: {embedded_listen: %s}\n", listen, harness.FreeAddr(t)),
		prelude: prelude + fmt.Sprintf("export PATH='%[1]s':\"$PATH\" GOTMPDIR='%[1]s' RECOURSE_SERVER=http://%s\n", bin, listen),
		servers: map[string]string{"engine run": "http://" + listen + "/readyz"},
		running: map[string]*terminal{},
	}
}

func (r *reader) follow(p *page, inWalkthrough func(section string) bool) {
	blocks := slices.DeleteFunc(slices.Clone(p.blocks), func(b block) bool { return !inWalkthrough(b.section) })
	if len(blocks) == 0 {
		r.t.Fatalf("%s has lost the sections that this test follows", p.path)
	}
	var output string
	for _, b := range blocks {
		b.text = r.edits.Replace(b.text)
		switch file := saveAs.FindStringSubmatch(b.lead); {
		case file != nil:
			r.save(file[1], b.text)
		case b.isShell():
			output = r.run(b)
		case b.language == "text" && b.lead == "":
			r.compare(b, output)
		case b.language == "text" && r.first != nil:
			r.compare(b, r.first.output())
		default:
			r.t.Fatalf("%s: the page does not say what to do with this block", b.place)
		}
	}
}

func (r *reader) save(name, content string) {
	if name == "recourse.yaml" {
		content = r.ports + content
	}
	harness.WriteFile(r.t, filepath.Join(r.dir, name), content)
}

func (r *reader) run(b block) string {
	for command, readyURL := range r.servers {
		if strings.Contains(b.text, command) {
			r.serve(b, command, readyURL)
			return ""
		}
	}
	result := harness.Exec(r.t, "", "sh", "-c", r.prelude+b.text)
	if result.Code != 0 {
		r.t.Fatalf("%s: exit status %d:\n%s", b.place, result.Code, result.Stdout)
	}
	return result.Stdout
}

func (r *reader) serve(b block, command, readyURL string) {
	if earlier := r.running[command]; earlier != nil {
		earlier.stop()
	}
	server := openTerminal(r.t, r.prelude, b.text)
	if r.running[command] = server; r.first == nil {
		r.first = server
	}
	harness.Eventually(r.t, b.place+" to be ready", func() bool {
		if server.hasEnded() {
			r.t.Fatalf("%s: it ended:\n%s", b.place, server.output())
		}
		response, err := http.Get(readyURL)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		return response.StatusCode == http.StatusOK
	})
}

func (r *reader) compare(b block, output string) {
	if !shows(b.text, output) {
		r.t.Errorf("%s shows\n%sbut the output is\n%s", b.place, b.text, output)
	}
}

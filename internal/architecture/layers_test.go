package architecture

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/recourse-engine/recourse/"

// layers lists every package, by its first directory below any "internal". One
// may import those of its own layer and of the layers before it.
var layers = []struct{ name, packages string }{
	{"basics", "codec heap pack placement suggest testneed textfile topics words"},
	{"records", "events dlqtopic"},
	{"decisions", "breakerstate policy state core writer"},
	{"calls", "caller credential expr classify destination"},
	{"shards", "kafka embedded datadir router inbox retrytopic projector snapshot relay lookups metrics tracing shard"},
	{"services", "cluster webhook audit alert admin console"},
	{"node", "config node"},
	{"tools", "opfile rebuild explain standin trial demo drill cli"},
	{"programs", "cmd examples e2e sim surface architecture deploy schemas"},
}

func layerOf(path string) int {
	first, _, _ := strings.Cut(strings.TrimPrefix(path, "internal/"), "/")
	for i, layer := range layers {
		if slices.Contains(strings.Fields(layer.packages), first) {
			return i
		}
	}
	return -1
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// list maps each package of the module to one of the lists that go list has of it.
func list(t *testing.T, field string) map[string][]string {
	t.Helper()
	format := `{{.ImportPath}} {{join .` + field + ` " "}}`
	packages := map[string][]string{}
	for line := range strings.Lines(string(must(exec.CommandContext(t.Context(), "go", "list", "-f", format, module+"...").Output()))) {
		paths := strings.Fields(line)
		packages[strings.TrimPrefix(paths[0], module)] = paths[1:]
	}
	if len(packages["internal/core"]) == 0 {
		t.Fatalf("go list gave %v", packages)
	}
	return packages
}

func TestImportsPointOneWay(t *testing.T) {
	for name, imports := range list(t, "Imports") {
		own := layerOf(name)
		if own < 0 {
			t.Errorf("%s is in no layer; add it here and to docs/architecture.md", name)
			continue
		}
		for _, path := range imports {
			if path, ours := strings.CutPrefix(path, module); ours && layerOf(path) > own {
				t.Errorf("%s (%s) imports %s (%s)", name, layers[own].name, path, layers[layerOf(path)].name)
			}
		}
	}
}

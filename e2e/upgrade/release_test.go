// Package upgrade runs the last release's own binary beside today's.
//
// Its tests are not parallel, since the environment chooses the binary that a node starts with.
package upgrade

import (
	"archive/zip"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/internal/embedded/brokertest"
	"github.com/recourse-engine/recourse/internal/testneed"
)

// releasedCommit is the release of format 1.
const releasedCommit = "83c1f6557cf2a7b7d61e247d50688671092f73be"

func TestMain(m *testing.M) { harness.Main(m) }

// binaries are the two engines.
type binaries struct {
	t              *testing.T
	release, today string
}

func build(t *testing.T) binaries { return binaries{t, buildRelease(t), harness.Binary(t)} }

// buildRelease keeps the binary in the user's cache, since the commit never changes.
func buildRelease(t *testing.T) string {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	path := filepath.Join(cache, "recourse", "release-"+releasedCommit[:12]+"-"+runtime.GOARCH, "engine")
	if _, err := os.Stat(path); err == nil {
		return path
	}
	archive, err := exec.CommandContext(t.Context(), testneed.Program(t, "git"), "-C", "../..", "archive", "--format=zip", releasedCommit).Output()
	if err != nil {
		t.Skip("git does not have the released commit " + releasedCommit + "; use a full clone, or run git fetch --unshallow")
	}
	source := filepath.Join(t.TempDir(), "source")
	check(t, os.CopyFS(source, must(zip.NewReader(bytes.NewReader(archive), int64(len(archive))))(t)))
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	// Another run may be building it too.
	scratch := must(os.MkdirTemp(filepath.Dir(path), "building-"))(t)
	defer func() { _ = os.RemoveAll(scratch) }()
	compile := exec.CommandContext(t.Context(), "go", "build", "-C", source, "-buildvcs=false", "-o", scratch, "./cmd/engine")
	if output, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("building the release: %v\n%s", err, output)
	}
	check(t, os.Rename(filepath.Join(scratch, "engine"), path))
	return path
}

// launchRelease starts a node with the release's binary. Every other start and command has today's.
func (b binaries) launchRelease(node *harness.Engine) {
	b.t.Setenv("RECOURSE_TEST_BINARY", b.release)
	node.Launch()
	b.t.Setenv("RECOURSE_TEST_BINARY", b.today)
}

func (b binaries) startRelease(node *harness.Engine) {
	b.t.Helper()
	b.launchRelease(node)
	node.WaitReady()
}

// eachCluster is harness.EachCluster, one after the other.
func eachCluster(t *testing.T, test func(t *testing.T, brokers string)) {
	t.Run("embedded", func(t *testing.T) { test(t, harness.NewBroker(t).Addr) })
	t.Run("kafka", func(t *testing.T) { test(t, brokertest.Kafka(t)) })
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

package projector

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

var quiet = slog.New(slog.DiscardHandler)

func open(t *testing.T, dir string) *Views {
	t.Helper()
	views := must(Open(dir, "log", quiet))
	t.Cleanup(func() { check(views.Close()) })
	return views
}

// claimAndAccept extends a log by a claim and so many operations.
func claimAndAccept(log [][]byte, operations int) [][]byte {
	epoch := int64(len(log))
	log = append(log, must((&events.Event{Version: 1, Type: events.ShardClaimed, Claim: &events.Claim{Shards: 1}}).Encode()))
	for seq := range int64(operations) {
		log = append(log, must((&events.Event{
			Version: 1, Type: events.OperationAccepted, Epoch: epoch, Seq: seq + 1, StepEnd: true,
			Identity: events.Identity{ID: fmt.Sprint(len(log)), Destination: "api"}, Arrival: &events.Arrival{}, Operation: []byte("{}"),
		}).Encode()))
	}
	return log
}

// project replays a log whose records before start have been deleted.
func project(store *Store, log [][]byte, start int64) error {
	replay, err := NewReplay(store, start, int64(len(log)))
	for err == nil && replay.Next() < int64(len(log)) {
		err = replay.Read(replay.Next(), log[replay.Next()])
	}
	if err == nil {
		_, err = replay.Finish()
	}
	return err
}

func reach(store *Store) int64 { return must(state.ReadPosition(store)).Next }

func content(store *Store) []byte {
	var out bytes.Buffer
	_, _, err := store.Export(&out)
	check(err)
	return out.Bytes()
}

func TestViewsBuiltInStagesEqualThoseBuiltAtOnce(t *testing.T) {
	dir, log := t.TempDir(), claimAndAccept(claimAndAccept(nil, 3), replayEvents)
	for _, end := range []int{1, 3, 3, 5, len(log)} {
		views := open(t, dir)
		check(project(views.Shard(0), log[:end], 0))
		check(views.Close())
	}
	views := open(t, dir)
	if reach(views.Shard(0)) != int64(len(log)) || reach(views.Shard(256)) != 0 {
		t.Fatalf("the shards reach %d and %d", reach(views.Shard(0)), reach(views.Shard(256)))
	}
	if check(project(views.Shard(256), log, 0)); !bytes.Equal(content(views.Shard(0)), content(views.Shard(256))) {
		t.Error("the views differ")
	}
}

func TestALostLogStopsTheReplay(t *testing.T) {
	log := claimAndAccept(nil, 5)
	store := open(t, t.TempDir()).Shard(0)
	check(project(store, log[:4], 0))
	for name, err := range map[string]error{
		"emptied":                project(store, nil, 0),
		"cut short":              project(store, log[:3], 0),
		"cut and grown again":    project(store, claimAndAccept(slices.Clone(log[:2]), 9), 0),
		"deleted past the views": project(store, log, 5),
		"with a hole":            must(NewReplay(store, 4, 6)).Read(5, log[5]),
	} {
		if !errors.Is(err, ErrLostLog) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if err := project(store, log, 4); err != nil || reach(store) != 6 {
		t.Errorf("a log that is trimmed just up to the views: %v", err)
	}
}

func TestEventsThatCannotBeAppliedStopTheReplay(t *testing.T) {
	views := open(t, t.TempDir())
	for record, want := range map[string]error{
		`{"v":99}`: events.ErrNewerFormat,
		`{"v":1,"type":"invented_later","seq":2,"step_end":true}`:                              events.ErrNewerFormat,
		`{"v":1,"type":"invented_later","id":"1","destination":"api","seq":2,"step_end":true}`: events.ErrNewerFormat,
		`{"v":1,"type":"operation_due","id":"9","destination":"api","seq":2,"step_end":true}`:  state.ErrInconsistent,
	} {
		if err := project(views.Shard(0), append(claimAndAccept(nil, 1), []byte(record)), 0); !errors.Is(err, want) || reach(views.Shard(0)) != 0 {
			t.Errorf("%s: %v", record, err)
		}
	}
}

func TestViewsOfAnotherLogAreRefusedAndKept(t *testing.T) {
	dir := t.TempDir()
	views := open(t, dir)
	check(project(views.Shard(0), claimAndAccept(nil, 1), 0))
	check(views.Close())
	if _, err := Open(dir, "another", quiet); !errors.Is(err, ErrForeignLog) {
		t.Errorf("got %v", err)
	}
	if reach(open(t, dir).Shard(0)) != 2 {
		t.Error("the evidence is gone")
	}
}

func TestViewsThatCannotBeTrustedStartEmpty(t *testing.T) {
	set := func(key []byte) func(*Views) {
		return func(v *Views) { check(v.current.Load().db.Set(key, []byte("0"), pebble.NoSync)) }
	}
	for name, damage := range map[string]func(*Views){
		"another layout":        set([]byte(keyLayout)),
		"a newer layout":        func(v *Views) { check(v.current.Load().db.Set([]byte(keyLayout), []byte("99"), pebble.NoSync)) },
		"a commit is lost":      set(linkKey("\x01\x00\x00", 1)),
		"the first one is lost": func(v *Views) { check(v.current.Load().db.Delete(linkKey("\x01\x00\x00", originLink), pebble.NoSync)) },
		"garbled files": func(v *Views) {
			check(v.Close())
			for _, file := range must(filepath.Glob(filepath.Join(v.dir, "*"))) {
				check(os.WriteFile(file, bytes.Repeat([]byte("junk"), 100), 0o600))
			}
		},
	} {
		dir := t.TempDir()
		views := open(t, dir)
		for operations := range 3 {
			check(project(views.Shard(0), claimAndAccept(nil, operations), 0))
			views.Shard(0).flushWhenDue()
		}
		damage(views)
		check(views.Close())
		if got := reach(open(t, dir).Shard(0)); got != 0 {
			t.Errorf("%s: the views reach %d", name, got)
		}
	}
}

func TestOnlyAFaultOfTheViewsHasThemThrownAway(t *testing.T) {
	for cause, kept := range map[error]bool{syscall.EMFILE: true, syscall.EACCES: true, syscall.ENOENT: false, io.ErrUnexpectedEOF: false} {
		if err := fmt.Errorf("pebble: %w", &os.PathError{Op: "open", Path: "MANIFEST", Err: cause}); isOutOfReach(err) != kept {
			t.Errorf("after %v the views are kept: %v", err, !kept)
		}
	}
}

func TestACutManifestNeverLeavesAHole(t *testing.T) {
	const commits = 4
	original := t.TempDir()
	views := open(t, original)
	for operations := range commits {
		check(views.current.Load().db.Flush())
		check(project(views.Shard(0), claimAndAccept(nil, operations+1), 0))
		views.Shard(0).flushWhenDue()
	}
	check(views.Close())
	manifests := must(filepath.Glob(filepath.Join(original, "MANIFEST-*")))
	manifest := filepath.Base(manifests[len(manifests)-1])
	size := must(os.Stat(filepath.Join(original, manifest))).Size()
	for cut := size - 1; cut > 0; cut -= size / 10 {
		dir := t.TempDir()
		check(os.CopyFS(dir, os.DirFS(original)))
		check(os.Truncate(filepath.Join(dir, manifest), cut))
		store := open(t, dir).Shard(0)
		for id := int64(1); id < reach(store); id++ {
			if op, _, err := state.ReadOperation(store, events.Identity{ID: fmt.Sprint(id), Destination: "api"}); op == nil && err == nil {
				t.Errorf("cut to %d of %d bytes, the views reach %d and lack operation %d", cut, size, reach(store), id)
			}
		}
	}
}

func TestResetEmptiesEveryShardOnce(t *testing.T) {
	views, log := open(t, t.TempDir()), claimAndAccept(nil, 1)
	first, second := views.Shard(0), views.Shard(1)
	check(project(second, log, 0))
	check(views.Reset(first))
	if _, err := second.Get("key"); !IsFault(err) || IsDamage(err) || reach(views.Shard(1)) != 0 {
		t.Fatalf("after a reset, an old store gives %v", err)
	}
	check(project(views.Shard(0), log, 0))
	if check(views.Reset(second)); reach(views.Shard(0)) != 2 {
		t.Error("a store from before the reset caused another")
	}
}

// A shard's errors include Kafka's, and those of a certificate or password file that is being replaced.
func TestOnlyTheViewsOwnMissingFileIsDamage(t *testing.T) {
	if _, err := os.ReadFile(filepath.Join(t.TempDir(), "ca.pem")); IsFault(fmt.Errorf("kafka.tls: %w", err)) {
		t.Errorf("%v would have the views thrown away", err)
	}
	if _, err := get(missingFile{}, nil); !IsDamage(err) {
		t.Errorf("%v would leave the views as they are", err)
	}
}

// missingFile is a database that has lost a table.
type missingFile struct{ pebble.Reader }

func (missingFile) NewIter(*pebble.IterOptions) (*pebble.Iterator, error) { return nil, os.ErrNotExist }

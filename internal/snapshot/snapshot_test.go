package snapshot

import (
	"bytes"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/embedded/brokertest"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/topics"
	"github.com/recourse-engine/recourse/projector"
)

var quiet = slog.New(slog.DiscardHandler)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newStore(t testing.TB, writes ...state.Write) *projector.Store {
	views := must(projector.Open(t.TempDir(), "log", quiet))
	t.Cleanup(func() { _ = views.Close() })
	store := views.Shard(0)
	if err := store.Commit(writes); err != nil {
		t.Fatal(err)
	}
	return store
}

func content(t testing.TB, store *projector.Store) map[string]string {
	all := map[string]string{}
	if err := store.Scan("", "\xff", func(key string, value []byte) bool { all[key] = string(value); return true }); err != nil {
		t.Fatal(err)
	}
	return all
}

// filled returns views at an offset, with some megabytes that do not compress.
func filled(t testing.TB, next, megabytes int) *projector.Store {
	writes := []state.Write{{Key: "@", Value: []byte(`{"next":` + strconv.Itoa(next) + `}`)}}
	noise := rand.NewChaCha8([32]byte{byte(next)})
	for i := range 4 * megabytes {
		value := make([]byte, 256<<10)
		must(noise.Read(value))
		writes = append(writes, state.Write{Key: "p" + strconv.Itoa(i), Value: value})
	}
	return newStore(t, writes...)
}

func newShelf(t *testing.T) (Shelf, *kgo.Client) {
	cluster := must(kafka.Connect([]string{brokertest.Embedded(t)}, quiet))
	t.Cleanup(cluster.Close)
	names := topics.Names{Prefix: "test"}
	must(topics.Ensure(brokertest.Context(t), cluster.Admin, topics.Spec{Names: names, Shards: 1}))
	producer := must(cluster.Producer())
	t.Cleanup(producer.Close)
	return Shelf{Cluster: cluster, Names: names, LogID: "log"}, producer
}

func TestRestorePicksTheLatestWholeSnapshotOfItsOwnLog(t *testing.T) {
	shelf, producer := newShelf(t)
	ctx, want := brokertest.Context(t), filled(t, 200, 3)
	if m := must(shelf.Write(ctx, producer, want)); m.Chunks < 3 || m.Keys != 13 {
		t.Fatalf("manifest %+v", m)
	}
	// A fenced owner's older one comes later, and so does another log's newer one.
	must(shelf.Write(ctx, producer, filled(t, 100, 1)))
	other := shelf
	other.LogID = "other"
	must(other.Write(ctx, producer, filled(t, 300, 1)))

	got := newStore(t, state.Write{Key: "stale", Value: []byte("x")})
	if err := shelf.restore(ctx, got, 0, 150); err != nil {
		t.Fatal(err)
	}
	if !maps.Equal(content(t, got), content(t, want)) {
		t.Error("the restored views differ")
	}
}

// repeater stores a snapshot's last chunk a second time, ahead of its manifest.
type repeater struct {
	producer *kgo.Client
	last     kgo.Record
}

func (r *repeater) OnProduceRecordBuffered(record *kgo.Record) {
	if isKind(record, kindManifest) {
		must(0, <-kafka.Send(r.producer, &r.last))
	} else {
		r.last = *record
	}
}

func TestSnapshotWithARepeatedChunkDoesNotCount(t *testing.T) {
	shelf, producer := newShelf(t)
	repeating := must(shelf.Cluster.Client(kgo.WithHooks(&repeater{producer: producer})))
	defer repeating.Close()
	if _, err := shelf.Write(brokertest.Context(t), repeating, filled(t, 1, 0)); !errors.Is(err, errInterleaved) {
		t.Errorf("got %v", err)
	}
}

func TestNewerSnapshotIsRefused(t *testing.T) {
	shelf, producer := newShelf(t)
	ctx := brokertest.Context(t)
	if err := <-kafka.Send(producer, shelf.record(kindManifest, "x", []byte(`{"v":1,"layout":99}`))); err != nil {
		t.Fatal(err)
	}
	if err := shelf.restore(ctx, newStore(t), 0, 1); !errors.Is(err, events.ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestCutKeepsTheHistoryAndLittleMore(t *testing.T) {
	const history = 32 * time.Hour
	var c catalogue
	start := time.Unix(0, 0)
	for minute := 1; minute < 6000; minute += 7 {
		now := start.Add(time.Duration(minute) * time.Minute)
		c.add(&Manifest{Next: int64(minute)}, now, history)
		kept := now.Sub(start.Add(time.Duration(c.cut(now, history)+1) * time.Minute))
		if c.cut(now, history) > 0 && kept < history || kept > history+2*time.Hour || len(c.Points) > 3*historySteps {
			t.Fatalf("at minute %d, %s is kept through %d points", minute, kept, len(c.Points))
		}
	}
}

func TestTrimmingWhatIsGoneIsNoFailure(t *testing.T) {
	shelf, producer := newShelf(t)
	ctx := brokertest.Context(t)
	for range 4 {
		if err := shelf.Witness(ctx, producer); err != nil {
			t.Fatal(err)
		}
	}
	for _, before := range []int64{3, 1} {
		keeper := Keeper{Shelf: shelf, trimmed: map[string]int64{}}
		if err := keeper.trim(ctx, shelf.Names.Snapshots(), before); err != nil {
			t.Error(err)
		}
	}
}

func FuzzManifest(f *testing.F) {
	f.Add([]byte(`{"v":1,"layout":1,"id":"x","next":5,"first":0,"chunks":1}`))
	f.Add([]byte(`{"v":99,"next":"later"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := decodeManifest(data); err == nil && (m.Version < 1 || m.Version > events.FormatVersion || m.Chunks < 1) {
			t.Errorf("accepted %+v", m)
		}
	})
}

func FuzzImport(f *testing.F) {
	var whole bytes.Buffer
	if _, _, err := newStore(f, state.Write{Key: "@", Value: []byte(`{"next":3}`)}, state.Write{Key: "o1", Value: []byte("{}")}).Export(&whole); err != nil {
		f.Fatal(err)
	}
	f.Add(whole.Bytes())
	f.Add(whole.Bytes()[:whole.Len()-1])
	f.Add([]byte("\xff\xff\xff\xff\x7f"))
	store := newStore(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		err := store.Import(bytes.NewReader(data))
		if _, positioned := content(t, store)["@"]; err != nil && positioned {
			t.Errorf("an import that failed with %v left a position", err)
		}
	})
}

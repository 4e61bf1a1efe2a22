package projector

import (
	"testing"

	"github.com/cockroachdb/pebble/v2"
)

func TestViewsOfAnOlderLayoutAreKeptAndStampedByTheirFirstWrite(t *testing.T) {
	dir := t.TempDir()
	views := open(t, dir)
	log := claimAndAccept(nil, 1)
	check(project(views.Shard(0), log, 0))
	check(views.current.Load().db.Set([]byte(keyLayout), []byte("1"), pebble.NoSync))
	expect := func(layout string) {
		t.Helper()
		check(views.Close())
		views = open(t, dir)
		if got := string(must(get(views.current.Load().db, []byte(keyLayout)))); got != layout || reach(views.Shard(0)) != 2 {
			t.Fatalf("the views have layout %s and reach %d, want %s and 2", got, reach(views.Shard(0)), layout)
		}
	}
	expect("1")
	expect("1")
	check(project(views.Shard(1), log, 0))
	expect(string(currentLayout))
}

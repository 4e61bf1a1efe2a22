package core_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/internal/policy"
)

var giftSeeds = flag.Uint64("seeds", 150, "how many histories TestEachDonorIsChargedAsOftenAsAsked plays")

const (
	giftRoute = `timeout: 5s, retry: {max_attempts: 99}, breaker: {open_for: 5s}, routes: [{match: POST /, remote_id: response.body.id,
  reconcile: {path: "/gifts?donor={{ op.body.donor }}", matches: response.body.ids, complete: response.body.whole, after: 10s, every: 3s}}]`
	indexingLag = 9 * time.Second
)

// charity is an API with no idempotency keys, on which all of a donor's gifts look alike.
type charity struct {
	*rig
	byDate  bool
	charges map[string][]charge
}

type charge struct {
	id          uint32
	made, shown time.Time
}

func (c *charity) call(f flight) {
	flying := c.between(2*time.Millisecond, 4*time.Second)
	arriving := c.between(0, flying)
	c.after(arriving, func() {
		serve := c.give
		if f.Kind == policy.KindLookup {
			serve = c.search
		}
		c.answerAfter(flying-arriving, f, resultOf(serve(f, string(f.Operation.Body))))
	})
}

func (c *charity) give(_ flight, donor string) string {
	fate := c.random.IntN(10)
	if fate < 3 {
		return []string{"timeout", "502", "refused"}[fate]
	}
	// Ids in no order, so that taking the lowest is no help.
	id := c.random.Uint32()
	c.charges[donor] = append(c.charges[donor], charge{id, c.now, c.now.Add(c.between(0, indexingLag))})
	if fate < 7 {
		return []string{"timeout", "502", "504", "201 <html>"}[fate-3]
	}
	return fmt.Sprintf(`201 {"id":%d}`, id)
}

func (c *charity) search(f flight, donor string) string {
	fate := c.random.IntN(12)
	if fate < 3 {
		return []string{"500", "200 <html>", "429 Retry-After=2"}[fate]
	}
	whole, ids := fate > 4, []uint32{}
	for _, gift := range c.charges[donor] {
		if !gift.shown.After(c.now) && (!c.byDate || !gift.made.Before(f.StartedAt)) && (whole || c.random.IntN(2) == 0) {
			ids = append(ids, gift.id)
		}
	}
	return fmt.Sprintf(`200 {"whole":%t,"ids":%s}`, whole, must(json.Marshal(ids)))
}

func TestEachDonorIsChargedAsOftenAsAsked(t *testing.T) {
	routes := configure(t, apiWith(giftRoute))
	for seed := range *giftSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			c := &charity{rig: newRig(t, routes, 1, seed), byDate: seed%2 == 0, charges: map[string][]charge{}}
			c.onCall = c.call
			asked, gifts := map[string]int{}, 0
			for i := range 3 {
				donor := fmt.Sprintf(`{"donor":%d}`, i)
				for asked[donor] = 1 + c.random.IntN(5); gifts < sum(asked); gifts++ {
					record := fmt.Sprintf(`{"id":%d,"destination":"api","body":%s}`, gifts, donor)
					c.after(c.between(0, 30*time.Second), func() { c.produce(record) })
				}
			}
			for range c.random.IntN(4) {
				c.after(c.between(0, time.Minute), c.crash)
			}
			c.finishAll(gifts, 25*time.Hour)
			c.run(time.Minute)
			c.wantAllSucceeded()
			for donor, want := range asked {
				if got := len(c.charges[donor]); got != want {
					t.Errorf("%s was charged %d times for %d gifts", donor, got, want)
				}
			}
		})
	}
}

func sum(counts map[string]int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

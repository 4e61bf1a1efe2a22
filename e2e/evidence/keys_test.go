package evidence

import (
	"net/http"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

func TestA409ToAKeyInDoubtMeansStillRunning(t *testing.T) {
	t.Parallel()
	busy := harness.Status(http.StatusConflict)
	api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{
		"slow":     harness.Sequence(harness.Drop().Applied(), busy, busy, harness.OK()),
		"endless":  harness.Sequence(harness.Drop().Applied(), busy),
		"conflict": harness.Sequence(busy),
	}))
	engine := start(t, api, withKeys, "retry: {base: 20ms}")
	settle(t, engine, harness.Op("api", "slow"), succeeded)
	settle(t, engine, harness.Op("api", "endless"), "dead_lettered/exhausted may_have_applied=true")
	settle(t, engine, harness.Op("api", "conflict"), refused)
	expectLedger(t, api, "slow", "endless")
}

func TestAKeyProtectsOnlyWhereItWasSent(t *testing.T) {
	each(t, map[string]func(first, other *harness.API) string{
		"another origin": func(_, other *harness.API) string { return configure(other, withKeys) },
		"another header": func(first, _ *harness.API) string { return configure(first, "idempotency: {header: X-Request-Key}") },
	}, func(t *testing.T, edited func(first, other *harness.API) string) {
		paused := make(chan struct{})
		first := harness.NewAPI(t, harness.Sequence(harness.Drop().Applied().Until(paused), harness.OK()))
		other := harness.NewAPI(t, nil)
		engine := start(t, first, withKeys, "retry: {base: 20ms}")
		engine.Send(harness.Op("api", "charge"))
		first.WaitRequests("charge", 1)
		engine.Operate("lane", "pause", "--destination", "api")
		close(paused)
		engine.WaitEvents(1, "charge", events.AttemptFailed)

		engine.Reload(edited(first, other))
		engine.Operate("lane", "resume", "--destination", "api")
		o := engine.Outcome("charge")
		expectLedger(t, first, "charge")
		expectLedger(t, other)
		if o.Status != events.StatusDeadLettered || !*o.MayHaveApplied {
			t.Errorf("it ended as %s/%s, want a dead letter that may have applied", o.Status, o.Reason)
		}
		engine.WaitLog(`"WARN"`, "1 operation", "unsafe")
	})
}

func TestAnIDUsedAgainAfterItsRetentionGetsANewKey(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, nil)
	engine := start(t, api, withKeys, "dedup: {retention: 200ms}")
	for round := 1; round <= 3; round++ {
		engine.Send(harness.Op("api", "top-up"))
		expectOutcome(t, engine, "top-up", round, succeeded)
		engine.WaitEvents(round, "top-up", events.OperationForgotten)
	}
	expectLedger(t, api, "top-up", "top-up", "top-up")
}

func TestRetentionIsJudgedByWhenACopyWasProduced(t *testing.T) {
	const retention = 5 * time.Second
	type row struct {
		// produced counts from the first outcome, and retention is that at the restart.
		produced, retention time.Duration
		want                string
		ledger              []string
	}
	each(t, map[string]row{
		"in time": {retention / 2, retention, "duplicate", []string{"order"}},
		"late":    {retention + time.Second/2, retention, succeeded, []string{"order", "order"}},
		"raised":  {retention + time.Second/2, time.Hour, "duplicate", []string{"order"}},
	}, func(t *testing.T, row row) {
		api, order := harness.NewAPI(t, nil), harness.Op("api", "order")
		keeping := func(d time.Duration) string { return configure(api, "dedup: {retention: "+d.String()+"}") }
		engine := harness.Start(t, harness.Options{Brokers: harness.NewBroker(t).Addr, Config: keeping(retention)})
		ended := settle(t, engine, order, succeeded).At
		engine.Terminate()

		time.Sleep(time.Until(ended.Add(retention + time.Second)))
		engine.Produce(&kgo.Record{Value: harness.Encode(t, order), Timestamp: ended.Add(row.produced)})
		engine.Configure(keeping(row.retention))
		engine.Start()
		expectOutcome(t, engine, "order", 2, row.want)
		expectLedger(t, api, row.ledger...)
	})
}

func TestAnOrderKeyWaitsForAnAttemptThatMayStillBeRunning(t *testing.T) {
	const timeout = 2 * time.Second
	type row struct {
		first harness.Reply
		retry string
	}
	each(t, map[string]row{
		"timed out, then retried":       {harness.Hang(), "retry: {base: 20ms}"},
		"timed out, then dead-lettered": {harness.Hang(), oneAttempt},
		"504":                           {harness.Status(http.StatusGatewayTimeout), "retry: {base: 20ms}"},
	}, func(t *testing.T, row row) {
		api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{"activate": harness.Sequence(row.first, harness.OK())}))
		engine := start(t, api, "timeout: "+timeout.String(), row.retry)
		for _, id := range []string{"activate", "cancel"} {
			op := harness.Op("api", id)
			op.Method, op.OrderKey = http.MethodPut, "plan-7"
			engine.Send(op)
		}
		expectOutcome(t, engine, "cancel", 1, succeeded)

		// Had the API gone on with the first request for nearly another timeout, it would have undone the cancellation.
		finished := engine.WaitEvents(1, "activate", events.AttemptFailed)[0].At.Add(timeout * 9 / 10)
		if early := finished.Sub(api.Applied("cancel")[0].At); early > 0 {
			t.Errorf("the cancellation arrived %v before the API was done with the activation", early)
		}
	})
}

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

// afterOneCall returns a stopped engine that has made one call.
func afterOneCall(t *testing.T, options harness.Options) (*harness.Engine, *harness.API) {
	api := harness.NewAPI(t, nil)
	options.Config = api.Destination("pay")
	engine := harness.Start(t, options)
	engine.Send(harness.Op("pay", "before"))
	engine.Outcome("before")
	engine.Terminate()
	return engine, api
}

// expectHalt runs an engine whose shards must all stop, with a line that holds the texts.
func expectHalt(t *testing.T, engine *harness.Engine, texts ...string) {
	t.Helper()
	engine.Launch()
	harness.Eventually(t, "the engine to end or to serve", func() bool {
		return !engine.Running() || len(engine.Outcomes()) > 1
	})
	if engine.Running() {
		t.Fatalf("the engine carries on: %+v", engine.Outcomes())
	}
	expectEqual(t, "exit status", engine.Wait(), 1)
	engine.WaitLog(texts...)
}

func editFile(t *testing.T, path, old, replacement string) {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil || !strings.Contains(string(content), old) {
		t.Fatalf("%s has no %q: %v", path, old, err)
	}
	harness.WriteFile(t, path, strings.Replace(string(content), old, replacement, 1))
}

func truncate(t *testing.T, engine *harness.Engine, topic string) {
	t.Helper()
	var everything kadm.Offsets
	everything.AddOffset(topic, 0, -1, -1)
	if deleted, err := engine.Admin().DeleteRecords(t.Context(), everything); err != nil || deleted.Error() != nil {
		t.Fatal(err, deleted.Error())
	}
}

// The node has no data directory to tell it, and the inbox still holds every operation.
func TestNewNodeRefusesALogThatWasCreatedAgain(t *testing.T) {
	t.Parallel()
	harness.EachCluster(t, func(t *testing.T, brokers string) {
		engine, api := afterOneCall(t, harness.Options{Brokers: brokers})
		deleteTopic(t, engine, engine.Names.Events())
		createTopic(t, engine, engine.Names.Events())
		engine.Send(spread(harness.Ops("pay", "after", 8), 8)...)

		expectHalt(t, engine.Peer(), engine.Names.Events(), "part of the log is lost", "restore the topic")
		expectWire(t, api, "", 1, 1)
	})
}

// The views are then the only copy of the state, and must not stay so.
func TestWhatOnlyTheViewsHoldIsSavedAgain(t *testing.T) {
	t.Parallel()
	for _, lost := range []string{"events", "snapshots"} {
		t.Run(lost, func(t *testing.T) {
			t.Parallel()
			engine, api, ops := withSnapshot(t, harness.NewBroker(t).Addr, "1ms")
			harness.Eventually(t, "the log is trimmed", func() bool { return startOffset(t, engine, engine.Names.Events()) > 0 })
			engine.Send(harness.Op("pay", "after"))
			engine.Outcome("after")
			engine.Terminate()
			truncate(t, engine, engine.Names.Prefix+"."+lost)

			engine.Start()
			line := engine.WaitLog("records have been deleted", engine.Names.Prefix+"."+lost)
			expectEqual(t, "the line's level", line["level"], "ERROR")
			engine.WaitLog("a new snapshot holds")
			engine.Kill()
			engine.DeleteViews()
			engine.Start()
			engine.Send(ops[0])
			expectEqual(t, "a repeat's status", engine.OutcomesOf(ops[0].ID, 2)[1].Status, events.StatusDuplicate)
			expectWire(t, api, ops[0].ID, 1, 1)
		})
	}
}

var newerFormat = fmt.Sprint(events.FormatVersion + 1)

func TestDataDirectoryThatDoesNotFitIsRefused(t *testing.T) {
	t.Parallel()
	broker := harness.NewBroker(t)
	engine, api := afterOneCall(t, harness.Options{Brokers: broker.Addr})
	engine.Send(harness.Op("pay", "after"))
	for _, change := range []struct {
		path, old, replacement string
		message                []string
	}{
		{engine.ConfigPath, "shards: 2", "shards: 3", []string{"kafka.shards is 3", "set kafka.shards: 2"}},
		{engine.ConfigPath, broker.Addr, harness.NewBroker(t).Addr, []string{"another Kafka cluster", "new data_dir"}},
		{engine.ConfigPath, "topic_prefix: ", "topic_prefix: other-", []string{"belongs to the log", "set kafka.topic_prefix back"}},
		{filepath.Join(engine.DataDir, "node.json"), fmt.Sprint(`"v":`, events.FormatVersion), `"v":` + newerFormat, []string{"newer format", "run the release that wrote it"}},
	} {
		editFile(t, change.path, change.old, change.replacement)
		expectRefusal(t, engine, change.message...)
		editFile(t, change.path, change.replacement, change.old)
	}
	expectWire(t, api, "", 1, 1)

	engine.Start()
	expectVerdict(t, engine.Outcome("after"), "succeeded attempts=1")
}

func TestNewerFormatStopsTheShard(t *testing.T) {
	t.Parallel()
	for _, topic := range []string{"events", "inbox"} {
		t.Run(topic, func(t *testing.T) {
			t.Parallel()
			engine, api := afterOneCall(t, harness.Options{Brokers: harness.NewBroker(t).Addr, Shards: 1})
			engine.Produce(&kgo.Record{
				Topic: engine.Names.Prefix + "." + topic, Value: []byte(`{"v":` + newerFormat + `}`),
				Headers: []kgo.RecordHeader{{Key: "v", Value: []byte(newerFormat)}},
			})
			engine.Send(harness.Op("pay", "after"))

			expectHalt(t, engine, "newer format", "run the release that wrote it")
			expectWire(t, api, "", 1, 1)
		})
	}
}

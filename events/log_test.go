package events_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/events"
)

// logRecord reads "claim", "junk", or "EPOCH.SEQ" with a "+" if the step goes on.
func logRecord(t *testing.T, word string) []byte {
	t.Helper()
	event := events.Event{Version: events.FormatVersion, Type: events.OperationDue, StepEnd: !strings.HasSuffix(word, "+")}
	switch word {
	case "junk":
		return []byte("{")
	case "claim":
		event.Type, event.Claim = events.ShardClaimed, &events.Claim{Node: "n"}
	default:
		if _, err := fmt.Sscanf(word, "%d.%d", &event.Epoch, &event.Seq); err != nil {
			t.Fatal(err)
		}
	}
	record, err := event.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return record
}

// counted returns the offsets of the events that count, from the offset from on.
func counted(t *testing.T, log *events.Log, words []string, from int) (offsets []int64) {
	t.Helper()
	for offset := from; offset < len(words); offset++ {
		step, err := log.Read(int64(offset), logRecord(t, words[offset]))
		if err != nil {
			t.Fatal(err)
		}
		for _, event := range step {
			offsets = append(offsets, event.Offset())
		}
	}
	return offsets
}

func TestLogCountsOnlyUnbrokenRunsOfWholeSteps(t *testing.T) {
	for name, c := range map[string]struct {
		log  string
		want []int64
	}{
		"one owner":                         {"claim 0.1 0.2+ 0.3", []int64{0, 1, 2, 3}},
		"nothing before a claim":            {"0.0 0.1 claim 2.1", []int64{2, 3}},
		"a fenced owner":                    {"claim 0.1 claim 0.2 0.3", []int64{0, 1, 2}},
		"a fenced owner at its own offset":  {"claim claim 0.2", []int64{0, 1}},
		"a late write breaks the new run":   {"claim claim 1.1 0.1 1.2 1.3 claim 6.1", []int64{0, 1, 2, 6, 7}},
		"racing claims":                     {"claim claim 0.1 1.1 1.2", []int64{0, 1}},
		"the later of two claims goes on":   {"claim claim 1.1 1.2", []int64{0, 1, 2, 3}},
		"an append fails, a later lands":    {"claim 0.1 0.3 0.4", []int64{0, 1}},
		"junk fills a failed append's gap":  {"claim 0.1 junk 0.3", []int64{0, 1}},
		"appends change places":             {"claim 0.2 0.1 0.3", []int64{0}},
		"an append lands twice":             {"claim 0.1 0.1 0.2 0.4", []int64{0, 1}},
		"a step with no end":                {"claim 0.1 0.2+", []int64{0, 1}},
		"a step cut off by the next claim":  {"claim 0.1+ claim 2.1", []int64{0, 2, 3}},
		"a step whose end comes after junk": {"claim 0.1+ junk 0.3 claim 4.1", []int64{0, 4, 5}},
	} {
		t.Run(name, func(t *testing.T) {
			words := strings.Fields(c.log)
			if got := counted(t, &events.Log{}, words, 0); !slices.Equal(got, c.want) {
				t.Fatalf("offsets %v count, want %v", got, c.want)
			}
			// A reader that resumes after any step must agree.
			var epoch int64
			for i, last := range c.want {
				if words[last] == "claim" {
					epoch = last
				} else if strings.HasSuffix(words[last], "+") {
					continue
				}
				if got := counted(t, events.ResumeLog(epoch, last), words, int(last)+1); !slices.Equal(got, c.want[i+1:]) {
					t.Errorf("after %d, offsets %v count, want %v", last, got, c.want[i+1:])
				}
			}
		})
	}
}

func TestLogEndsARunAtAMissingOffset(t *testing.T) {
	if step, err := events.ResumeLog(0, 1).Read(3, logRecord(t, "0.3")); step != nil || err != nil {
		t.Errorf("got %v, %v", step, err)
	}
}

func TestLogRefusesANewerFormat(t *testing.T) {
	for _, record := range []string{`{"v":99,"type":"shard_claimed"}`, `{"v":99,"type":{"now":"an object"}}`} {
		if _, err := new(events.Log).Read(0, []byte(record)); !errors.Is(err, events.ErrNewerFormat) {
			t.Errorf("%s: %v", record, err)
		}
	}
}

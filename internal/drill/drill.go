// Package drill puts a configuration's routes through faults, on a throwaway
// engine and against stand-ins, and reports which writes would need a person.
package drill

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/trial"
)

// patience bounds the time for which the runs are watched. They take about two seconds.
const patience = 25 * time.Second

// placeholder makes the trial's file valid. The stage's destinations take its place.
const placeholder = "destinations: {drill: {url: \"http://127.0.0.1:1\"}}\n"

var errInterrupted = errors.New("the drill was interrupted")

// Report is what a drill found.
type Report struct {
	Findings []*Finding
	// Notes says what was assumed or left out.
	Notes []string
}

// Run drills the samples, and an operation made up for each route that has none.
func Run(ctx context.Context, cfg *config.Offline, samples []*events.Operation, answers Answers) (*Report, error) {
	subjects, notes, err := chooseSubjects(cfg, samples)
	if err != nil {
		return nil, err
	}
	if err := tryLookups(cfg, subjects, answers); err != nil {
		return nil, err
	}
	runs, err := perform(ctx, subjects)
	if ctx.Err() != nil {
		return nil, errInterrupted
	} else if err != nil {
		return nil, err
	}
	report := &Report{Notes: append(notes, cfg.Notes()...)}
	for i, subject := range subjects {
		finding, err := judge(cfg, subject, runs[i])
		if err != nil {
			return nil, err
		}
		report.Findings = append(report.Findings, finding)
	}
	return report, nil
}

// perform returns each subject's runs.
func perform(ctx context.Context, subjects []*subject) ([][]*run, error) {
	dir, err := os.MkdirTemp("", "recourse-drill-")
	if err != nil {
		return nil, fmt.Errorf("the drill needs a temporary directory: %w; set TMPDIR to one that can be written", err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // It is a temporary directory.
	stage, err := newStage(dir)
	if err != nil {
		return nil, err
	}
	defer stage.close()
	runs := make([][]*run, len(subjects))
	for i, subject := range subjects {
		for _, fault := range faults {
			r, err := stage.add(subject, fault)
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], r)
		}
	}
	set, err := destination.New(stage.specs)
	if err != nil {
		return nil, err
	}
	engine, err := trial.Start(ctx, trial.Options{Dir: dir, Shards: 1, Destinations: placeholder, Instead: set})
	if err != nil {
		return nil, err
	}
	defer engine.Stop()
	return runs, watch(ctx, engine, stage)
}

func watch(ctx context.Context, engine *trial.Engine, stage *stage) error {
	client := engine.Connect()
	defer client.Close()
	if err := client.Send(ctx, stage.records...); err != nil {
		return err
	}
	timeUp := time.After(patience)
	for open := len(stage.runs); open > 0; {
		select {
		case e := <-client.Events:
			if r := stage.runs[e.Destination]; r != nil && !r.over {
				if r.follow(e); r.over {
					open--
				}
			}
		case <-timeUp:
			return nil
		case err := <-client.Failed:
			return err
		case err := <-engine.Failed():
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

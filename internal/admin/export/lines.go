package export

import (
	"fmt"
	"io"

	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/words"
)

// Letters is a format for dead letters. Close writes what is left.
type Letters interface {
	Add(*api.Letter) error
	Close() error
}

// Lines writes each dead letter whole, as one line of JSON.
type Lines struct{ out io.Writer }

// NewLines returns a format that holds nothing back.
func NewLines(w io.Writer) Lines { return Lines{w} }

// Add leaves out what is advice for the moment, and no part of the record.
func (l Lines) Add(letter *api.Letter) error {
	record := *letter
	record.Body, record.LookupRequest, record.Replay, record.FixedReplay = nil, nil, nil, nil
	data, err := codec.Marshal(&record)
	if err != nil {
		return err
	}
	line, err := words.JSONLine(data)
	if err == nil {
		_, err = fmt.Fprintln(l.out, line)
	}
	return err
}

// Close implements Letters.
func (Lines) Close() error { return nil }

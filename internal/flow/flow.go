// Package flow moves batches from a source to a sink on several workers.
//
// Scans, file readers, query operators and the loader all meet in these
// interfaces. A source cuts its rows into morsels, numbered from 0 in row
// order; each worker claims one at a time and pushes its batches to a writer
// of its own, so that nothing on the way needs a lock.
package flow

import (
	"context"

	"github.com/steledb/stele/internal/vec"
)

// A Source is rows that several workers read side by side, once.
type Source interface {
	// Morsels is the most workers worth starting, and the most readers that are
	// made: usually the number of morsels, or an estimate of it.
	Morsels() int
	// NewReader returns the state of one worker. It is safe for concurrent use.
	NewReader() Reader
}

// A Reader is one worker's side of a Source.
type Reader interface {
	// Claim takes the lowest morsel that no reader has, or reports false at
	// the end. Morsel numbers have no gaps.
	Claim(ctx context.Context) (morsel int, ok bool, err error)
	// Read emits the claimed morsel in batches of 1 to vec.BatchRows rows.
	// A batch is read-only, and valid only until emit returns.
	Read(ctx context.Context, emit func(*vec.Batch) error) error
}

// A Sink takes rows from several workers.
type Sink interface {
	// NewWriter returns the state of one worker. It is safe for concurrent use.
	NewWriter() (Writer, error)
}

// A Writer is one worker's side of a Sink. Its morsel numbers rise.
type Writer interface {
	// Push takes a batch of the given morsel, and copies what it keeps.
	Push(ctx context.Context, morsel int, batch *vec.Batch) error
	// Finish follows the worker's last Push, unless the run has failed.
	Finish(ctx context.Context) error
}

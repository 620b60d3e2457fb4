// Package ingest turns the rows of one statement into durable tablets.
//
// Workers read and convert rows and push them here. Each fills a buffer, sorts
// it by partition and key, and writes it as a lightly encoded run, in memory
// while there is room and then to a temporary file. At the end the runs are
// merged into tablets with disjoint key ranges, and each is synced while the
// next is encoded. Rows that never fill a buffer become tablets directly.
//
// Rows with equal keys, as all are without a primary index, keep the order of
// their source.
package ingest

import (
	"context"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// Config says what a Load writes, and with what.
type Config struct {
	Table   *schema.Table
	Tablets *tablet.Store
	Workers flow.Workers
	Memory  *mem.Account
	// InlineBelow is the size under which a tablet gets no file of its own.
	InlineBelow int
	// Stream says that more small loads will follow, and be merged with this one.
	Stream bool
}

// A Result is what a Load wrote. The tablets are the caller's to commit or remove.
type Result struct {
	Tablets            []*tablet.Meta
	Rows, MeteredBytes int64
}

// A Load is a flow.Sink of batches that have all of a table's columns, of its types.
type Load struct {
	config Config
	runs   runs

	mu      sync.Mutex
	writers []*writer
	joined  bool // the first writer has the rows of several
}

// New returns an empty load, which the caller must Close.
func New(config Config) *Load {
	l := &Load{config: config}
	l.runs.config = &l.config
	return l
}

// NewWriter returns the state of one worker.
func (l *Load) NewWriter() (flow.Writer, error) {
	w := newWriter(l)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.writers = append(l.writers, w)
	return w, nil
}

// Finish follows the last writer's Finish. If it fails, it leaves no tablet.
// After a success it may be called again, and writes the same rows to new tablets.
func (l *Load) Finish(ctx context.Context) (Result, error) {
	tablets, err := l.writeTablets(ctx)
	if err != nil {
		return Result{}, err
	}
	result := Result{Tablets: tablets}
	for _, t := range tablets {
		result.Rows += int64(t.Rows)
		result.MeteredBytes += t.MeteredBytes()
	}
	return result, nil
}

func (l *Load) writeTablets(ctx context.Context) ([]*tablet.Meta, error) {
	l.writers = slices.DeleteFunc(l.writers, func(w *writer) bool {
		if w.rows == 0 {
			w.release()
			return true
		}
		return false
	})
	if !l.runs.begun() && l.fitsOneTablet() {
		return l.writeDirectly(ctx)
	}
	err := l.config.Workers.Each(ctx, len(l.writers), func(ctx context.Context, _, i int) error {
		return l.writers[i].flush(ctx)
	})
	if err != nil {
		return nil, err
	}
	l.releaseWriters()
	return l.runs.merge(ctx)
}

func (l *Load) releaseWriters() {
	for _, w := range l.writers {
		w.release()
	}
	l.writers = nil
}

// Close gives back the load's memory and removes what it spilled.
func (l *Load) Close() {
	l.releaseWriters()
	l.runs.close()
}

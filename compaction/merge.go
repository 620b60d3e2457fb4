package compaction

import (
	"context"
	"errors"
	"sync"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// A Piece is the rows of a tablet from From up to To, which are in key order.
// Its deleted rows are left out of a merge.
type Piece struct {
	Tablet   *tablet.Meta
	From, To int

	input  int // its place in its Group
	source *source
}

func (p Piece) liveRows() int { return p.To - p.From - p.Tablet.Deletes.CountRange(p.From, p.To) }

// A Group is pieces of one partition. Rows with equal keys keep the order of their pieces.
type Group struct {
	Partition []vec.Value
	Pieces    []Piece
}

// A Job is what to merge, and with what.
type Job struct {
	// Table gives the columns to write: those that a piece lacks are filled, and others dropped.
	Table  *schema.Table
	Groups []Group
	// Tiebreak, if not nil, is a column of the pieces that orders rows with equal keys. It is not written.
	Tiebreak    *schema.Column
	From, To    *tablet.Store
	Workers     flow.Workers
	Memory      *mem.Account
	InlineBelow int
	// wantMoves asks for each group's row map.
	wantMoves bool
	// yield, if not nil, is called before each column is merged, and may wait.
	yield func(context.Context) error
	// shelf, if not nil, lends the buffers.
	shelf *shelf
}

// A Result is the tablets made of one Group, in key order, which is also the
// order of their ids.
type Result struct {
	Tablets []*tablet.Meta
	moves   mvcc.Moves
}

// Merge writes the live rows of each group as durable tablets of even size with
// disjoint key ranges, but for keys that are equal. If it fails it leaves none.
func Merge(ctx context.Context, job Job) ([]Result, error) {
	m := &merge{Job: job, scale: newScale(job.Table, job.Memory.Pool())}
	for _, id := range job.Table.Key {
		m.keys = append(m.keys, job.Table.Column(id))
	}
	if job.Tiebreak != nil {
		m.keys = append(m.keys, job.Tiebreak)
	}
	if err := m.plan(ctx); err != nil {
		return nil, err
	}
	m.keeper = index.Keeper{Table: job.Table, Store: job.To, Memory: job.Memory, InlineBelow: commitlog.InlineBelow(job.InlineBelow, len(m.ranges))}
	if err := m.writeRanges(ctx); err != nil {
		var written []*tablet.Meta
		for _, r := range m.ranges {
			written = append(written, tablet.TabletsOf(r.segments)...)
			if r.written != nil {
				written = append(written, r.written)
			}
		}
		return nil, errors.Join(err, job.To.Remove(ctx, written...))
	}
	results := make([]Result, len(job.Groups))
	for _, r := range m.ranges {
		result := &results[r.group]
		if result.Tablets = append(result.Tablets, r.written.WithSegments(r.segments)); r.moves != nil {
			result.moves.Append(r.moves)
			r.moves = nil
		}
	}
	return results, nil
}

type merge struct {
	Job
	scale   scale
	keys    []*schema.Column
	sources map[*tablet.Meta]*source
	ranges  []*keyRange
	keeper  index.Keeper

	mu    sync.Mutex
	taken int // ranges
}

// A keyRange is the rows of one tablet to be written.
type keyRange struct {
	group    int
	pieces   []Piece
	rows     int
	size     size
	written  *tablet.Meta
	segments []tablet.Segment
	moves    *mvcc.Moves
}

// writeRanges runs twice as many goroutines as it has builders, so that while
// one waits for its file to be synced, another encodes the next tablet.
func (m *merge) writeRanges(ctx context.Context) error {
	var largest float64
	for _, r := range m.ranges {
		largest = max(largest, r.size[byMemory])
	}
	pool := m.Memory.Pool()
	room := float64(min(pool.Spare(), pool.Limit()/2)) / (largest*m.scale.memory + 1)
	builders := make(chan *builder, max(1, min(int(m.Workers), int(room), len(m.ranges))))
	for range cap(builders) {
		b := &builder{merge: m, workspace: m.shelf.take(), lease: m.Memory.Lease()}
		defer m.shelf.put(b.workspace)
		defer b.lease.Release()
		builders <- b
	}
	return flow.Workers(2*cap(builders)).Each(ctx, len(m.ranges), func(ctx context.Context, _, _ int) error {
		var b *builder
		select {
		case b = <-builders:
		case <-ctx.Done():
			return ctx.Err()
		}
		r, w := m.nextRange()
		defer w.Abort()
		err := b.build(ctx, r, w)
		if err != nil {
			return err
		}
		builders <- b
		r.written, err = w.Finish(ctx)
		return err
	})
}

// nextRange starts the tablets in order, because a scan reads tablets that
// begin with one key, as all do without a primary index, in the order of their ids.
func (m *merge) nextRange() (*keyRange, *tablet.Writer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := m.ranges[m.taken]
	m.taken++
	return r, m.To.NewWriter(tablet.Layout{Rows: r.rows, Partition: m.Groups[r.group].Partition, Effort: tablet.Compact, InlineBelow: commitlog.InlineBelow(m.InlineBelow, len(m.ranges))})
}

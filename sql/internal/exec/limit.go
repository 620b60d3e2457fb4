package exec

import (
	"context"
	"fmt"
	"math"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

func (r *run) openLimit(ctx context.Context, n *rel.Limit) (feed, error) {
	count, err := r.rowCount("LIMIT", n.Count, math.MaxInt64)
	if err != nil {
		return feed{}, err
	}
	offset, err := r.rowCount("OFFSET", n.Offset, 0)
	if err != nil || count == 0 {
		return feed{}, err
	}
	end := offset + min(count, math.MaxInt64-offset)
	if sort, ok := n.Input.(*rel.Sort); ok && r.suitsTop(end) {
		return r.openTop(ctx, sort, int(offset), int(end))
	}
	f, err := r.open(ctx, n.Input, hints{mayStop: true})
	if err != nil {
		return feed{}, err
	}
	rows := r.newPuller(f, end)
	next := func() (*vec.Batch, error) { return rows.next(ctx) }
	return feedOf(&limiter{next: next, offset: offset, end: end, morsel: -1}), nil
}

// rowCount evaluates a clause's number of rows.
func (r *run) rowCount(clause string, e *expr.Expr, absent int64) (int64, error) {
	if e == nil {
		return absent, nil
	}
	n, err := r.constant(e)
	switch {
	case err != nil || n.Null:
		return absent, err
	case n.Word < 0:
		return 0, fmt.Errorf("%s must not be negative, but is %d", clause, n.Word)
	}
	return n.Word, nil
}

// A limiter is a source for one reader, itself, whose morsels are the batches
// of its input from row offset up to row end.
type limiter struct {
	next            func() (*vec.Batch, error)
	at, offset, end int64
	morsel          int
	out             vec.Batch
}

func (l *limiter) Morsels() int           { return 1 }
func (l *limiter) NewReader() flow.Reader { return l }

func (l *limiter) Claim(context.Context) (morsel int, ok bool, err error) {
	for l.at < l.end {
		batch, err := l.next()
		if batch == nil {
			return 0, false, err
		}
		from, to := max(l.offset-l.at, 0), min(l.end-l.at, int64(batch.Rows))
		if l.at += int64(batch.Rows); from < to {
			l.out.Slice(batch, int(from), int(to))
			l.morsel++
			return l.morsel, true, nil
		}
	}
	return 0, false, nil
}

func (l *limiter) Read(_ context.Context, emit func(*vec.Batch) error) error { return emit(&l.out) }

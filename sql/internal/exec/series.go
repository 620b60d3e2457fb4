package exec

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

const seriesMorselRows = 8 * vec.BatchRows

var (
	errZeroStep     = errors.New("generate_series: the step cannot be zero")
	errWaveringStep = errors.New("generate_series: the step does not always move the same way")
)

func (r *run) openSeries(ctx context.Context, n *rel.Series) (feed, error) {
	var args [3]vec.Value
	for i, e := range [...]*expr.Expr{n.Start, n.Stop, n.Step} {
		var err error
		if args[i], err = r.constant(e); err != nil || args[i].Null {
			return feed{}, err
		}
	}
	start, stop, step := args[0].Word, args[1].Word, args[2].Word
	if args[2].Type.Kind == vec.Interval {
		length := args[2].Span().Length()
		if args[2].Span().Months != 0 || !length.IsInt64() {
			return openCalendarSeries(ctx, n.Col.Type, start, stop, args[2])
		}
		step = int64(length.Lo)
	}
	switch {
	case step == 0:
		return feed{}, errZeroStep
	case step > 0 && start > stop, step < 0 && start < stop:
		return feed{}, nil
	}
	last := uint64(max(start, stop)-min(start, stop)) / vec.Int128Of(step).Abs().Lo
	src := newTaskSource(int(min(last/seriesMorselRows+1, math.MaxInt)), func() task {
		return evenSeries(n.Col.Type, start, step, last)
	})
	return watchedFeed(src, src.Morsels(), nil), nil
}

// evenSeries reads morsels of the values start + i*step for i from 0 to last.
func evenSeries(t vec.Type, start, step int64, last uint64) task {
	out := vec.NewBatch(t)
	return func(_ context.Context, morsel int, emit func(*vec.Batch) error) error {
		for at := range uint64(seriesMorselRows / vec.BatchRows) {
			first := uint64(morsel)*seriesMorselRows + at*vec.BatchRows
			if first > last {
				break
			}
			out.Rows = int(min(last-first, vec.BatchRows-1)) + 1
			v := out.Cols[0]
			v.Reset(t, out.Rows)
			simd.Fill(v.Words, step)
			simd.PrefixSum(v.Words, start+int64(first)*step-step)
			a, b := v.Words[0], v.Words[out.Rows-1]
			v.SetBounds(min(a, b), max(a, b))
			if err := emit(out); err != nil {
				return err
			}
		}
		return nil
	}
}

// openCalendarSeries steps by an interval with months, whose length varies.
// There are only a few million months, so it makes all the rows at once.
func openCalendarSeries(ctx context.Context, t vec.Type, start, stop int64, step vec.Value) (feed, error) {
	rows := vec.NewBatch(t)
	err := eachInSeries(start, stop, step, func(at int64) error {
		rows.AppendRow(vec.WordValue(t, at))
		return ctx.Err()
	})
	return feedOfBatches(rows), err
}

// eachInSeries visits the values from at to stop. A sum that overflows is past stop.
func eachInSeries(at, stop int64, step vec.Value, visit func(int64) error) error {
	timed, direction := step.Type.Kind == vec.Interval, cmp.Compare(step.Word, 0)
	if timed {
		direction = step.Span().Length().Compare(vec.Int128{})
	}
	if direction == 0 {
		return errZeroStep
	}
	for cmp.Compare(at, stop) != direction {
		if err := visit(at); err != nil {
			return err
		}
		next, ok := at+step.Word, cmp.Compare(at+step.Word, at) == direction
		if timed {
			next, ok = calendar.Add(at, step.Span())
		}
		switch {
		case !ok:
			return nil
		case cmp.Compare(next, at) != direction:
			return errWaveringStep
		}
		at = next
	}
	return nil
}

package exec

import (
	"cmp"
	"context"
	"slices"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

const (
	// maxRangePasses is the most ranges worth a pass each over packed values.
	maxRangePasses = 4
	// packedKeyRatio is how many packed values are tested against a join's keys in the time that one is fetched and tested.
	packedKeyRatio = 8
	// reviewBlocks is how often tests are put in order, and idle hints tried again.
	reviewBlocks = 16
	// A hint that lets more than this share of rows through costs more than it saves.
	maxHintPassRate = 0.75
)

// A rowTest is one worker's way to apply a term of a scan's filter, or a hint.
type rowTest struct {
	term    int // or -1 for a hint, which may be left out
	columns []expr.ColumnID
	// selectRows marks the passing rows of a batch of columns. A threshold has none.
	selectRows func(*vec.Batch) (vec.Bitmap, error)
	// byValue says that the outcome depends on one column's value alone.
	byValue     bool
	rejectsNull bool
	canFail     bool
	// bar, if it is set, leaves nothing to test until it has a last row.
	bar *threshold
	// encodedOnly hints are not worth decoding a block for.
	encodedOnly bool

	// The forms that encoded blocks can match, where the test has one.
	ranges [][2]int64
	text   *string
	texts  *index.Set
	keys   *keyFilter
	needle *needleTest

	in           vec.Batch
	seen, passed float64
}

func termTest(ctx context.Context, table *schema.Table, number int, term index.Term, columns []expr.ColumnID) *rowTest {
	t := &rowTest{term: number, columns: columns, canFail: term.Expr.CanFail(), needle: newNeedleTest(term.Expr)}
	t.byValue = len(columns) == 1 && term.Expr.Volatility() != expr.Volatile
	var predicate *expr.Predicate // a lookup seldom needs it
	t.selectRows = func(in *vec.Batch) (vec.Bitmap, error) {
		if predicate == nil {
			predicate = expr.NewPredicateContext(ctx, term.Expr, columns)
		}
		return predicate.Select(in)
	}
	if term.Set != nil {
		t.matchSet(table.Column(columns[0]).Type, term.Set)
	}
	return t
}

// thresholdTest is a hint that only encoded values answer; the top-N does the rest.
func thresholdTest(column *schema.Column, wanted *index.Set) *rowTest {
	t := &rowTest{term: -1, columns: []expr.ColumnID{column.ID}, byValue: true}
	t.matchSet(column.Type, wanted)
	return t
}

func (t *rowTest) matchSet(typ vec.Type, set *index.Set) {
	t.rejectsNull = !set.HasNull()
	if !typ.IsBytes() {
		if ranges := set.WordRanges(); len(ranges) <= maxRangePasses {
			t.ranges = ranges
		}
	} else if text, ok := set.OnlyText(); ok {
		t.text = &text
	} else {
		t.texts = set
	}
}

func (t *rowTest) passRate() float64 { return t.passed / (t.seen + 1) }

// applyTests clears the rows of keep that fail a test: first by the tests that
// need no decoding, then by the others.
func (r *blockReader) applyTests(ctx context.Context) error {
	if r.count++; r.count%reviewBlocks == 2 {
		r.reviewTests()
	}
	r.deferred = r.deferred[:0]
	if r.topTest != nil {
		if _, err := r.applyEncoded(ctx, r.topTest); err != nil {
			return err
		}
	}
	for _, t := range r.tests {
		if r.alive == 0 || !r.needs(t) {
			continue
		}
		done, err := r.applyEncoded(ctx, t)
		if err != nil {
			return err
		}
		if !done && !t.encodedOnly {
			r.deferred = append(r.deferred, t)
		}
	}
	for _, t := range r.deferred {
		if err := r.applyDecoded(ctx, t); err != nil {
			return err
		}
	}
	return nil
}

func (r *blockReader) needs(t *rowTest) bool {
	if t.term >= 0 {
		return r.block.pending.Has(t.term)
	}
	return (t.bar == nil || t.bar.last != nil) && (t.passRate() <= maxHintPassRate || r.count%reviewBlocks == 0)
}

// reviewTests puts the most selective tests first. Those that can fail stay
// last and in the order written, behind whatever guards them.
func (r *blockReader) reviewTests() {
	rank := func(t *rowTest) float64 {
		if t.canFail {
			return 2
		}
		return t.passRate()
	}
	slices.SortStableFunc(r.tests, func(a, b *rowTest) int { return cmp.Compare(rank(a), rank(b)) })
}

// narrowed records what a test did to keep.
func (r *blockReader) narrowed(t *rowTest) {
	const memory = 0.875 // older blocks count for less
	t.seen = memory*t.seen + float64(r.alive)
	r.recount()
	t.passed = memory*t.passed + float64(r.alive)
}

// applyEncoded applies t without decoding, and reports whether it could.
func (r *blockReader) applyEncoded(ctx context.Context, t *rowTest) (bool, error) {
	if !t.byValue || !t.rejectsNull && r.zone.Stats(t.columns[0]).Nulls > 0 {
		return false, nil
	}
	block, err := r.load(ctx, t.columns[0])
	if block == nil {
		return false, err
	}
	r.mask = r.mask.Sized(r.to - r.from)
	if !r.matchRanges(block, t.ranges) && !r.matchText(block, t.text) && !r.matchKeys(block, t.keys) && !r.matchDictionary(block, t) {
		return false, nil
	}
	r.window(r.from, r.to).And(r.mask)
	r.narrowed(t)
	return true, nil
}

func (r *blockReader) matchRanges(block *tablet.Block, ranges [][2]int64) bool {
	if len(ranges) == 0 || !block.Between(r.mask, r.from, r.to, ranges[0][0], ranges[0][1]) {
		return false
	}
	for _, span := range ranges[1:] {
		r.extra = r.extra.Sized(r.to - r.from)
		if !block.Between(r.extra, r.from, r.to, span[0], span[1]) {
			return false
		}
		r.mask.Or(r.extra)
	}
	return true
}

func (r *blockReader) matchText(block *tablet.Block, text *string) bool {
	return text != nil && block.EqualBytes(r.mask, r.from, r.to, *text)
}

func (r *blockReader) matchKeys(block *tablet.Block, keys *keyFilter) bool {
	return keys != nil && keys.bits != nil && r.alive*packedKeyRatio >= r.to-r.from && block.InSet(r.mask, r.from, r.to, keys.bits, keys.base)
}

// matchDictionary tries the test on each entry rather than each row.
func (r *blockReader) matchDictionary(block *tablet.Block, t *rowTest) bool {
	dict := block.Dictionary()
	if dict != nil && t.texts != nil {
		r.extra = t.texts.MarkEntries(r.extra, dict)
		block.MatchCodes(r.mask, r.from, r.to, r.extra)
		return true
	}
	if dict == nil || t.selectRows == nil || dict.Len() > 2*r.alive {
		return false
	}
	entries, err := t.selectRows(&vec.Batch{Cols: []*vec.Vector{dict}, Rows: dict.Len()})
	if err != nil {
		return false // perhaps on an entry that no row left has
	}
	block.MatchCodes(r.mask, r.from, r.to, entries)
	return true
}

func (r *blockReader) applyDecoded(ctx context.Context, t *rowTest) (err error) {
	switch {
	case r.alive == 0:
		return nil
	case t.needle != nil && r.run.Pruning:
		err = r.selectBySifting(ctx, t)
	default:
		err = r.selectDecoded(ctx, t)
	}
	r.narrowed(t)
	return err
}

// selectDecoded clears the rows of keep that fail t, and leaves them to be counted.
func (r *blockReader) selectDecoded(ctx context.Context, t *rowTest) error {
	return r.eachSpan(func(from, to, rows int) error {
		if err := r.decode(ctx, &t.in, t.columns, nil, from, to, rows); err != nil {
			return err
		}
		passing, err := t.selectRows(&t.in)
		switch {
		case err != nil:
			return err
		case rows == to-from:
			r.window(from, to).And(passing)
		default:
			r.window(from, to).Narrow(passing)
		}
		return ctx.Err()
	})
}

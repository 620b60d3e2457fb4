package cell

import (
	"context"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// A Tally is what some of a column's cells are like. The zero Tally has seen none.
type Tally struct {
	kinds        kinds
	whole, scale int // the most digits before and after a decimal separator
	// misfit is the start of the earliest cell that is only text, and morsel is where it was.
	misfit string
	morsel int
}

// Join adds what o has seen.
func (t *Tally) Join(o Tally) {
	t.kinds, t.whole, t.scale = t.kinds|o.kinds, max(t.whole, o.whole), max(t.scale, o.scale)
	if o.misfit != "" && (t.misfit == "" || o.morsel < t.morsel) {
		t.misfit, t.morsel = o.misfit, o.morsel
	}
}

// Quoted returns the tally of cells that their format marks as strings. They may
// be dates, or the numbers that have no other spelling; "12" is text.
func (t Tally) Quoted() Tally {
	if t.kinds&(boolean|anyNumber)&^(nonFinite|noDate) != 0 && t.kinds&(noDate|numberDate) != numberDate {
		t.kinds |= other
	}
	return t
}

// A Counter fills tallies. It is one worker's.
type Counter struct {
	classifier
	scratch
	words [vec.BatchRows]int64
}

// NewCounter returns a counter that knows what the survey's samples showed.
func (s *Survey) NewCounter() *Counter {
	return &Counter{classifier: classifier{rules: &s.rules, nulls: s.nullWords()}}
}

// Count adds a batch of cells of a morsel to t.
func (c *Counter) Count(t *Tally, cells *vec.Vector, morsel int) {
	if !t.kinds.isText() {
		c.count(t, cells, morsel, false)
	}
}

// count classifies only the cells that may tell more than t knows. Unless it is
// to go on regardless, it stops at the one that makes the column text.
func (c *Counter) count(t *Tally, cells *vec.Vector, morsel int, regardless bool) {
	const shown = 60
	c.whole, c.scale = t.whole, t.scale
	for _, row := range c.unusual(t.kinds, cells) {
		cell := cells.Bytes(int(row))
		kind := c.classify(cell)
		if t.kinds|kind == t.kinds {
			continue
		}
		if t.kinds |= kind; t.kinds.isText() && !regardless {
			t.misfit, t.morsel = string(cell[:min(len(cell), shown)]), morsel
			break
		}
	}
	t.whole, t.scale = c.whole, c.scale
}

// quickWhole is the most whole digits of what quickDecimals takes, which are not counted.
const quickWhole = 7

// unusual returns the rows that are not plainly of a kind in seen.
func (c *Counter) unusual(seen kinds, cells *vec.Vector) []int32 {
	const number = sureNumber | noDate
	has := func(all kinds) bool { return seen&all == all }
	switch n := len(cells.Words); {
	case has(number|fraction|showsPoint) || has(number|fraction|showsComma):
		point := byte('.')
		if !has(showsPoint) {
			point = ','
		}
		c.rest = quickDecimals(c.words[:], c.scales[:], cells, point, c.rest[:0])
		for _, scale := range c.scales[:n] {
			c.scale = max(c.scale, int(scale^scale>>7))
		}
	case has(number | integer):
		c.rest = quickIntegers(c.words[:], cells, c.rest[:0])
		for _, row := range c.rest {
			c.words[row] = 0
		}
		least, most := simd.MinMax(c.words[:n])
		var buffer [20]byte
		c.whole = max(c.whole, len(text.Append(buffer[:0], vec.BigIntType, max(-least, most), 0)))
	case has(timestamp) && c.rules.readsPlainDates():
		c.rest = c.months.quickTimestamps(c.words[:], cells, c.rest[:0])
	case has(date) && c.rules.readsPlainDates():
		c.rest = c.months.quickDates(c.words[:], cells, c.rest[:0])
	default:
		c.rest = appendFilled(c.rest[:0], cells)
	}
	return c.rest
}

// TakeCensus reads all of src, which has the survey's columns as cells, and returns their tallies.
func (s *Survey) TakeCensus(ctx context.Context, workers flow.Workers, src flow.Source) ([]Tally, error) {
	all := &census{survey: s, tallies: make([]Tally, len(s.columns))}
	return all.tallies, flow.Run(ctx, workers, src, all)
}

type census struct {
	survey  *Survey
	mu      sync.Mutex
	tallies []Tally
}

func (c *census) NewWriter() (flow.Writer, error) {
	return &censusWriter{c.survey.NewCounter(), c, make([]Tally, len(c.tallies))}, nil
}

type censusWriter struct {
	*Counter
	all     *census
	tallies []Tally
}

func (w *censusWriter) Push(_ context.Context, morsel int, batch *vec.Batch) error {
	for i, cells := range batch.Cols {
		w.Count(&w.tallies[i], cells, morsel)
	}
	return nil
}

func (w *censusWriter) Finish(context.Context) error {
	w.all.mu.Lock()
	defer w.all.mu.Unlock()
	for i, tally := range w.tallies {
		w.all.tallies[i].Join(tally)
	}
	return nil
}

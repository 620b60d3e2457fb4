package json

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

var errTooManyKeys = fault.Limitf("the objects have more different keys than the limit of %d columns; put keys that vary inside one nested object", fault.MaxColumns)

// A census is a flow.Source that emits nothing: its readers tally the values of each key.
type census struct {
	*dealer
	survey *cell.Survey

	readersMu sync.Mutex
	readers   []*censusReader
}

// takeCensus reads every row, and returns the keys in order of their first appearance, and their tallies.
func (t *Table) takeCensus(ctx context.Context, workers flow.Workers) ([]string, []cell.Tally, error) {
	c := &census{dealer: t.newDealer(nil, nil, true), survey: cell.NewSurvey(t.rules(), nil, nil)}
	defer c.Close()
	if err := flow.Run(ctx, workers, input.InOrder(c), discard{}); err != nil {
		return nil, nil, err
	}
	joined := map[string]keyCensus{}
	for _, r := range c.readers {
		for key, found := range r.found {
			if found.rank == 0 {
				continue // it was only in bad records
			}
			all, seen := joined[r.keys.names[key]]
			if !seen || found.morsel < all.morsel {
				all.morsel, all.rank = found.morsel, found.rank
			}
			all.tallies[bare].Join(found.tallies[bare])
			all.tallies[bare].Join(found.tallies[quoted].Quoted())
			joined[r.keys.names[key]] = all
		}
	}
	keys := slices.SortedFunc(maps.Keys(joined), func(a, b string) int {
		return cmp.Or(cmp.Compare(joined[a].morsel, joined[b].morsel), cmp.Compare(joined[a].rank, joined[b].rank))
	})
	tallies := make([]cell.Tally, len(keys))
	for i, key := range keys {
		tallies[i] = joined[key].tallies[bare]
	}
	return keys, tallies, nil
}

func (c *census) NewReader() flow.Reader {
	r := &censusReader{claimant: c.newClaimant(), counter: c.survey.NewCounter()}
	c.readersMu.Lock()
	defer c.readersMu.Unlock()
	c.readers = append(c.readers, r)
	return r
}

// A keyCensus is what one reader has found of a key, for bare values and for strings.
type keyCensus struct {
	// morsel is the first that has the key, and rank counts the reader's keys from 1.
	morsel, rank int
	tallies      [2]cell.Tally
	// views has the values that are not yet in the tallies.
	views [2][]int64
}

type censusReader struct {
	claimant
	counter *cell.Counter
	found   []keyCensus
	ranked  int
	cells   vec.Vector
}

func (r *censusReader) Read(context.Context, func(*vec.Batch) error) error {
	if r.Err != nil {
		return r.Err
	}
	for r.begin(r.dealer.rejects != nil); r.next(); {
		if len(r.found) < len(r.keys.names) {
			r.found = vec.ExtendZero(r.found, len(r.keys.names))
		}
		for _, m := range r.members {
			if m.key == unlistedKey {
				return r.describe(flaw{at: int(r.record.from), cause: errTooManyKeys})
			}
			r.add(&r.found[m.key], m)
		}
	}
	for i := range r.found {
		r.count(&r.found[i], bare)
		r.count(&r.found[i], quoted)
	}
	return r.conclude()
}

func (r *censusReader) add(found *keyCensus, m member) {
	if found.rank == 0 {
		r.ranked++
		found.morsel, found.rank = r.Number, r.ranked
	}
	if m.kind == null {
		return
	}
	if found.views[m.kind] = append(found.views[m.kind], m.view); len(found.views[m.kind]) == vec.BatchRows {
		r.count(found, m.kind)
	}
}

func (r *censusReader) count(found *keyCensus, kind valueKind) {
	if views := found.views[kind]; len(views) > 0 {
		r.cells.Type, r.cells.Words, r.cells.Data = vec.TextType, views, r.data[:len(r.data)+simd.Padding]
		r.counter.Count(&found.tallies[kind], &r.cells, r.Number)
		found.views[kind] = views[:0]
	}
}

type discard struct{}

func (discard) NewWriter() (flow.Writer, error)             { return discard{}, nil }
func (discard) Push(context.Context, int, *vec.Batch) error { return nil }
func (discard) Finish(context.Context) error                { return nil }

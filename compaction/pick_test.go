package compaction

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

const full = tablet.MaxRows

func span(rows, deleted int, lo, hi uint64) summary {
	return summary{
		Rows: rows, Deleted: deleted, Fill: float64(rows-deleted) / full,
		Lo: binary.BigEndian.AppendUint64(nil, lo), Hi: binary.BigEndian.AppendUint64(nil, hi),
	}
}

func times(n int, s summary) []summary { return slices.Repeat([]summary{s}, n) }

// numbered gives each tablet its position as its id.
func numbered(tablets []summary) []summary {
	for i := range tablets {
		tablets[i].ID[0] = byte(i)
	}
	return tablets
}

func positions(tablets []summary) []int {
	var all []int
	for _, s := range tablets {
		all = append(all, int(s.ID[0]))
	}
	slices.Sort(all)
	return all
}

func TestPick(t *testing.T) {
	row, wide := span(1, 0, 5, 5), span(full, 0, 0, 100)
	quarters := []summary{span(full, 0, 0, 25), span(full, 0, 25, 50), span(full, 0, 50, 75), span(full, 0, 75, 100)}
	for _, c := range []struct {
		name    string
		tablets []summary
		want    []int
	}{
		{"nothing", nil, nil},
		{"too few small ones", times(7, row), nil},
		{"enough small ones", times(8, row), []int{0, 1, 2, 3, 4, 5, 6, 7}},
		{"a much larger one stays", append(times(8, row), span(1000, 0, 0, 9)), []int{0, 1, 2, 3, 4, 5, 6, 7}},
		{"small ones that fill a tablet", times(3, span(full*2/5, 0, 0, 9)), []int{0, 1, 2}},
		{"few deletes", []summary{span(100, 14, 0, 9)}, nil},
		{"many deletes", []summary{span(100, 15, 0, 9)}, []int{0}},
		{"deleted neighbours", []summary{span(full, full/2, 0, 9), span(full, full/4, 10, 19), span(full, 0, 20, 29), span(full, full/2, 30, 39)}, []int{0, 1}},
		{"disjoint, with shared ends", quarters, nil},
		{"three deep", times(3, wide), nil},
		{"four deep", times(4, wide), []int{0, 1, 2, 3}},
		{"wide ones leave narrow ones alone", append(times(3, wide), quarters...), nil},
		{"wide ones merge with each other", append(times(4, wide), quarters...), []int{0, 1, 2, 3}},
		{"one key throughout", times(9, span(full, 0, 5, 5)), nil},
		{"no primary index", times(9, summary{Rows: full, Fill: 1}), nil},
	} {
		if got := positions(pick(numbered(c.tablets))); !slices.Equal(got, c.want) {
			t.Errorf("%s: picked %v, want %v", c.name, got, c.want)
		}
	}
}

func TestPickAll(t *testing.T) {
	stale := span(full, 0, 0, 9)
	stale.Stale = true
	for _, c := range []struct {
		name    string
		tablets []summary
		want    [][]int
	}{
		{"healthy", []summary{span(full, 0, 0, 9), span(full, 0, 9, 19), span(5, 0, 20, 29)}, nil},
		{"one deleted row", []summary{span(full, 0, 0, 9), span(full, 1, 10, 19)}, [][]int{{1}}},
		{"a dropped column", []summary{stale}, [][]int{{0}}},
		{"a row inside a tablet", []summary{span(full, 0, 0, 9), span(full, 0, 10, 19), span(1, 0, 5, 5)}, [][]int{{0, 2}}},
		{"small neighbours", []summary{span(1, 0, 0, 0), span(1, 0, 1, 1), span(full, 0, 2, 8), span(1, 0, 9, 9), span(1, 0, 9, 9)}, [][]int{{0, 1}, {3, 4}}},
		{"no primary index", times(3, summary{Rows: 1, Fill: 1.0 / full}), [][]int{{0, 1, 2}}},
	} {
		var got [][]int
		for _, merge := range pickAll(numbered(c.tablets)) {
			got = append(got, positions(merge))
		}
		if !slices.EqualFunc(got, c.want, slices.Equal) {
			t.Errorf("%s: picked %v, want %v", c.name, got, c.want)
		}
	}
}

func TestShortenedBoundsAreNoOverlap(t *testing.T) {
	prefix := strings.Repeat("k", 2*longKey)
	s := scale{new(schema.Table), 1 << 30}.summarize(&tablet.Meta{Rows: full, MinKey: []byte(prefix + "a"), MaxKey: []byte(prefix + "b")})
	if pick(times(9, s)) != nil || pickAll(times(9, s)) != nil {
		t.Fatal("tablets that share a long prefix would be merged for ever")
	}
}

// simulateMerge cuts tablets, whose keys are spread evenly, as Merge would.
func simulateMerge(inputs []summary) []summary {
	rows, from := 0, uint64(math.MaxUint64)
	for _, s := range inputs {
		rows, from = rows+s.Rows, min(from, binary.BigEndian.Uint64(s.Lo))
	}
	rowsUpTo := func(key uint64) (n float64) {
		for _, s := range inputs {
			lo, hi := binary.BigEndian.Uint64(s.Lo), binary.BigEndian.Uint64(s.Hi)
			n += float64(s.Rows) * min(max((float64(key)-float64(lo)+1)/float64(hi-lo+1), 0), 1)
		}
		return n
	}
	count := (rows + full - 1) / full
	outputs := make([]summary, count)
	for i := range outputs {
		to := uint64(0)
		for bit := uint64(1) << 40; bit > 0; bit >>= 1 {
			if rowsUpTo(to+bit-1) < float64(rows)*float64(i+1)/float64(count)-1e-3 {
				to += bit
			}
		}
		outputs[i], from = span(rows/count, 0, from, to), to
	}
	return outputs
}

func TestWriteAmplificationIsLogarithmic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	anywhere := func(rows int) summary { return span(rows, 0, r.Uint64N(1000), 1<<40-r.Uint64N(1000)-1) }
	for _, c := range []struct {
		name                      string
		writes                    int
		next                      func(i uint64) summary
		rewrites, depth, nTablets int
	}{
		{"single rows", 100000, func(i uint64) summary { return span(1, 0, i, i) }, 7, 1, 32},
		{"batches of any size", 3000, func(uint64) summary { return anywhere(1 << r.IntN(16)) }, 6, 40, 60},
		{"loads in random key order", 256, func(uint64) summary { return anywhere(full) }, 6, 16, 256},
		{"loads in time order", 256, func(i uint64) summary { return span(full, 0, 100*i, 100*i+110) }, 0, 2, 256},
	} {
		var tablets []summary
		var ids uint64
		add := func(added ...summary) (rows int) {
			for _, s := range added {
				ids++
				binary.BigEndian.PutUint64(s.ID[:], ids)
				tablets, rows = append(tablets, s), rows+s.Rows
			}
			return rows
		}
		var written, rewritten, most, deepest int
		for i := range uint64(c.writes) {
			written += add(c.next(i))
			for picked := pick(tablets); picked != nil; picked = pick(tablets) {
				tablets = filter(tablets, func(s summary) bool {
					return !slices.ContainsFunc(picked, func(p summary) bool { return p.ID == s.ID })
				})
				rewritten += add(simulateMerge(picked)...)
			}
			key := tablets[r.IntN(len(tablets))].Hi
			covering := filter(tablets, func(s summary) bool { return bytes.Compare(s.Lo, key) <= 0 && bytes.Compare(key, s.Hi) <= 0 })
			most, deepest = max(most, len(tablets)), max(deepest, len(covering))
		}
		t.Logf("%s: a row is rewritten %.1f times; at most %d tablets, %d over one key", c.name, float64(rewritten)/float64(written), most, deepest)
		if rewritten > c.rewrites*written || most > c.nTablets || deepest > c.depth {
			t.Errorf("%s: want at most %d times, %d tablets, %d over one key", c.name, c.rewrites, c.nTablets, c.depth)
		}
	}
}

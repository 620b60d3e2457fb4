package compaction

import (
	"bytes"
	"cmp"
	"math/bits"
	"slices"
	"sort"
)

const (
	// Small tablets are merged fanIn or more at once, and only if the result is
	// growth times the largest of them, so a row is rewritten O(log n) times.
	fanIn  = 8
	growth = 4
	// overlapDepth is how many tablets of like width may not cover one key.
	overlapDepth = 4
	// A tablet is rewritten once this percentage of its rows is deleted, which
	// keeps a table's fragmentation below it.
	deletedPercent = 15
	// maxInputs and maxFill bound one merge, so that it commits soon.
	maxInputs = 1024
	maxFill   = 8
)

// pick returns the tablets of one partition most worth merging, or nil if the
// partition is healthy.
func pick(tablets []summary) []summary {
	if picked := pickSmall(tablets); picked != nil {
		return picked
	}
	if picked := pickDeleted(tablets); picked != nil {
		return picked
	}
	return pickOverlapping(tablets)
}

// pickSmall returns the smallest tablets, as many as are near enough in size.
func pickSmall(tablets []summary) []summary {
	small := filter(tablets, summary.isSmall)
	slices.SortStableFunc(small, func(a, b summary) int { return cmp.Compare(a.Fill, b.Fill) })
	var picked []summary
	var total float64
	for i, s := range small[:min(len(small), maxInputs)] {
		if total += s.Fill; total >= 1 {
			return small[:i+1] // None of these rows is in a small tablet again.
		}
		if i+1 >= fanIn && total >= growth*s.Fill {
			picked = small[:i+1]
		}
	}
	return picked
}

// pickDeleted returns a much-deleted tablet with those like it that follow in
// key order, so that what is left of them makes fewer tablets. It stops at one
// that stays, whose keys the result would otherwise cover.
func pickDeleted(tablets []summary) []summary {
	due := func(s summary) bool { return 100*s.Deleted >= deletedPercent*s.Rows }
	if !slices.ContainsFunc(tablets, due) {
		return nil
	}
	var picked []summary
	var total float64
	for _, s := range byKey(tablets) {
		if picked != nil && (!due(s) && !s.isSmall() || total >= maxFill || len(picked) == maxInputs) {
			break
		}
		if due(s) {
			picked, total = append(picked, s), total+s.Fill
		}
	}
	return picked
}

func byKey(tablets []summary) []summary {
	return slices.SortedFunc(slices.Values(tablets), func(a, b summary) int {
		return cmp.Or(bytes.Compare(a.Lo, b.Lo), bytes.Compare(a.Hi, b.Hi), a.ID.Compare(b.ID))
	})
}

// pickOverlapping returns large tablets that cover one key and are of like
// width. Merging them divides that width by their number, so a row is rewritten
// O(log n) times; merging a wide tablet into narrow ones would rewrite those for
// every load. Keys have no distance, so width is counted in marks: the fewest
// keys such that each tablet covers one.
func pickOverlapping(tablets []summary) []summary {
	large := filter(tablets, func(s summary) bool { return !s.isSmall() && s.spansKeys() })
	slices.SortStableFunc(large, func(a, b summary) int { return bytes.Compare(a.Hi, b.Hi) })
	var marks [][]byte // each stands just below its key
	for _, s := range large {
		if len(marks) == 0 || bytes.Compare(marks[len(marks)-1], s.Lo) <= 0 {
			marks = append(marks, s.Hi)
		}
	}
	if len(large)-len(marks) < overlapDepth-1 {
		return nil
	}
	marksUpTo := func(key []byte) int {
		return sort.Search(len(marks), func(i int) bool { return bytes.Compare(marks[i], key) > 0 })
	}
	// Tablets of one tier are at least 1<<tier marks wide, so each covers a multiple of that.
	type pile struct{ tier, mark int }
	piles := map[pile][]summary{}
	var deepest []summary
	for _, s := range large {
		from, to := marksUpTo(s.Lo), marksUpTo(s.Hi)
		tier := (bits.Len(uint(to-from)) - 1) &^ 1
		for mark := (from + 1<<tier - 1) >> tier << tier; mark < to; mark += 1 << tier {
			p := pile{tier, mark}
			if piles[p] = append(piles[p], s); len(piles[p]) > len(deepest) {
				deepest = piles[p]
			}
		}
	}
	if len(deepest) < overlapDepth {
		return nil
	}
	return deepest[:min(len(deepest), maxFill)]
}

// pickAll returns the merges that leave one partition without deleted rows,
// dropped columns, overlaps, or small tablets side by side.
func pickAll(tablets []summary) [][]summary {
	var merges [][]summary
	var next []summary
	var fill float64
	closeMerge := func() {
		if needsRewrite(next) {
			merges = append(merges, next)
		}
		next, fill = nil, 0
	}
	for _, cluster := range clusters(tablets) {
		if !needsRewrite(cluster) && !cluster[0].isSmall() {
			closeMerge()
			continue
		}
		if next, fill = append(next, cluster...), fill+totalFill(cluster); fill >= maxFill {
			closeMerge()
		}
	}
	closeMerge()
	return merges
}

func needsRewrite(tablets []summary) bool {
	return len(tablets) > 1 || len(tablets) == 1 && (tablets[0].Deleted > 0 || tablets[0].Stale)
}

// clusters returns the tablets in key order, cut wherever no tablet reaches across.
func clusters(tablets []summary) [][]summary {
	var all [][]summary
	var reach []byte
	for _, s := range byKey(tablets) {
		if bytes.Compare(s.Lo, reach) >= 0 {
			all = append(all, nil)
		}
		all[len(all)-1] = append(all[len(all)-1], s)
		if bytes.Compare(s.Hi, reach) > 0 {
			reach = s.Hi
		}
	}
	return all
}

package main

const (
	// leastCut is the narrowest that text is cut to make room for other columns.
	leastCut = 12
	// A column takes a space on either side and a bar.
	columnGap = 3
	// moreMark is the last column of a table that leaves some out.
	moreMark = "…"
)

// A need is the room that a column wants.
type need struct {
	header, values int
	// rigid values, such as numbers and dates, would mislead if they were cut.
	rigid bool
}

// within returns the column's width if text is cut at limit. A header gives way sooner.
func (n need) within(limit int) int {
	header := min(n.header, limit, max(leastCut, limit/2))
	if n.rigid {
		return max(header, n.values)
	}
	return max(header, min(n.values, limit))
}

// fit returns the widths of the first columns, as many as fit a screen of the
// given width. It cuts the widest first, and leaves room for moreMark if it leaves any out.
func fit(needs []need, screen int) []int {
	// The last column's bar stays empty: some terminals wrap as soon as their last cell is written.
	room := screen
	total := func(needs []need, limit int) (sum int) {
		for _, n := range needs {
			sum += n.within(limit) + columnGap
		}
		return sum
	}
	if total(needs, leastCut) > room && len(needs) > 1 {
		room -= 1 + columnGap
		needs = needs[:min(len(needs), max(1, room/columnGap))]
		for len(needs) > 1 && total(needs, leastCut) > room {
			needs = needs[:len(needs)-1]
		}
	}
	limit := 2 * screen
	for limit > 1 && total(needs, limit) > room {
		limit--
	}
	widths := make([]int, len(needs))
	for i, n := range needs {
		widths[i] = n.within(limit)
	}
	return widths
}

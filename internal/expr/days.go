package expr

import (
	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// maxTableDays keeps a table of days, 45 years of them, in the second-level cache.
const maxTableDays = 1 << 14

// A dayMapper applies a function of the date to dates or timestamps. Real data
// spans few days, so it works out each once and keeps the answers in a table.
type dayMapper struct {
	f func(days int64) int64
	// period never falls, and is the same for two dates only if f is for all from one to the other.
	period func(days int64) int64

	covered bounds
	table   []int64
	results bounds
	credit  int // rows seen since the table last changed, which pay for the next change
}

func (m *dayMapper) run(out, src *vec.Vector) {
	b := boundsOf(src)
	if src.Type.Kind != vec.Date {
		b = bounds{calendar.FloorDiv(b.lo, calendar.Day), calendar.FloorDiv(b.hi, calendar.Day)}
	}
	valid := b.fit(date)
	if valid && m.period(b.lo) == m.period(b.hi) {
		result := m.f(b.lo)
		simd.Fill(out.Words, result)
		out.SetBounds(result, result)
		return
	}
	days := src.Words
	if src.Type.Kind != vec.Date {
		days = out.Words
		boundsOf(src).divideDown(days, src.Words, calendar.Day)
	}
	if valid && m.cover(b, len(days)) {
		simd.Affine(out.Words, days, 1, -m.covered.lo)
		simd.Lookup(out.Words, m.table, out.Words)
		out.SetBounds(m.results.lo, m.results.hi)
		return
	}
	for i, day := range days {
		out.Words[i] = m.f(day)
	}
}

// cover reports whether the table holds the days of b, having made it if that pays.
func (m *dayMapper) cover(b bounds, rows int) bool {
	m.credit = min(m.credit+rows, maxTableDays)
	if m.table != nil && m.covered.contain(b) {
		return true
	}
	if both := (bounds{min(b.lo, m.covered.lo), max(b.hi, m.covered.hi)}); m.table != nil && both.hi-both.lo < int64(min(m.credit, 2*rows)) {
		b = both
	}
	if b.hi-b.lo >= int64(m.credit) {
		return false
	}
	m.covered, m.table, m.credit = b, vec.Resize(m.table, int(b.hi-b.lo+1)), 0
	for i := range m.table {
		m.table[i] = m.f(b.lo + int64(i))
	}
	m.results.lo, m.results.hi = simd.MinMax(m.table)
	return true
}

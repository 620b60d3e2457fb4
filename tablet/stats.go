package tablet

import (
	"math"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// maxBoundBytes is the most of a text that bounds keep: enough to tell most
// values apart, few enough that the catalog stays small.
const maxBoundBytes = 64

// Stats describe one column of a tablet or of a block. Deleted rows count.
type Stats struct {
	// Min and Max bound the values that are not NULL, in vec's order, where NaN
	// is highest. Both are NULL if every row is.
	Min, Max vec.Value
	// NoMax says that a text was too long to bound from above, so Max means nothing.
	NoMax bool
	// Exact says that Min and Max are values present.
	Exact bool
	Nulls int
	// Bytes is the size that metering counts.
	Bytes int64
	// Distinct estimates the different values that are not NULL. It is 0 where
	// unknown: for a block, and for a tablet written with Quick effort.
	Distinct int
}

// emptyStats returns the Stats of no rows.
func emptyStats(t vec.Type) Stats { return Stats{Min: vec.NullValue(t), Max: vec.NullValue(t)} }

// include widens s to cover the rows that o describes too.
func (s *Stats) include(o *Stats) {
	s.Nulls += o.Nulls
	s.Bytes += o.Bytes
	switch {
	case o.Min.Null:
	case s.Min.Null:
		s.Min, s.Max, s.NoMax, s.Exact = o.Min, o.Max, o.NoMax, o.Exact
	default:
		if o.Min.Compare(s.Min) < 0 {
			s.Min = o.Min
		}
		if o.Max.Compare(s.Max) > 0 {
			s.Max = o.Max
		}
		s.NoMax, s.Exact = s.NoMax || o.NoMax, s.Exact && o.Exact
	}
}

// mostDistinct returns how many different values there can be among that many rows.
func (s *Stats) mostDistinct(rows int) int {
	most := rows - s.Nulls
	if span := uint64(s.Max.Word - s.Min.Word); s.Min.Type.IsOrdinal() && span < uint64(most) {
		return int(span) + 1
	}
	return most
}

// The flags that start stored Stats. A field that is zero, or follows from
// others, is left out, which keeps the tablet of a single row small.
const (
	hasMin = 1 << iota
	hasMax // else it is Min
	hasNoMax
	isExact
	hasNulls
	hasDistinct
)

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}

func (s *Stats) encode(w *wire.Writer) {
	flags := flagIf(!s.Min.Null, hasMin) | flagIf(s.Max != s.Min, hasMax) | flagIf(s.NoMax, hasNoMax) |
		flagIf(s.Exact, isExact) | flagIf(s.Nulls > 0, hasNulls) | flagIf(s.Distinct > 0, hasDistinct)
	w.Byte(flags)
	if flags&hasMin != 0 {
		s.Min.Encode(w)
	}
	if flags&hasMax != 0 {
		s.Max.Encode(w)
	}
	if flags&hasNulls != 0 {
		w.Count(s.Nulls)
	}
	if flags&hasDistinct != 0 {
		w.Count(s.Distinct)
	}
	w.Uint(uint64(s.Bytes))
}

func decodeStats(r *wire.Reader, t vec.Type, rows int) Stats {
	flags := r.Byte()
	s := Stats{Min: vec.NullValue(t), NoMax: flags&hasNoMax != 0, Exact: flags&isExact != 0}
	if flags&hasMin != 0 {
		s.Min = vec.DecodeValue(r, t)
	}
	if s.Max = s.Min; flags&hasMax != 0 {
		s.Max = vec.DecodeValue(r, t)
	}
	if flags&hasNulls != 0 {
		s.Nulls = int(readAtMost(r, int64(rows), "NULLs"))
	}
	if flags&hasDistinct != 0 {
		s.Distinct = int(readAtMost(r, int64(rows), "distinct values"))
	}
	s.Bytes = readAtMost(r, math.MaxInt64, "bytes")
	return s
}

// readAtMost reads a count of things that cannot be more than limit.
func readAtMost(r *wire.Reader, limit int64, things string) int64 {
	n := r.Uint()
	if n > uint64(limit) {
		r.Failf("%d %s where at most %d can be", n, things, limit)
		return 0
	}
	return int64(n)
}

// shortenBelow returns a prefix of b of at most limit bytes, which is not above b.
func shortenBelow(b []byte, limit int) []byte { return b[:min(len(b), limit)] }

// shortenAbove returns at most limit bytes that are not below b, or false if
// there are none. It does not change b.
func shortenAbove(b []byte, limit int) ([]byte, bool) {
	if len(b) <= limit {
		return b, true
	}
	for last := limit - 1; last >= 0; last-- {
		if b[last] != math.MaxUint8 {
			return append(b[:last:last], b[last]+1), true
		}
	}
	return nil, false
}

package sorting

import (
	"github.com/steledb/stele/internal/vec"
)

// inOrder reports whether the rows are sorted already. It goes a batch at a
// time, so that rows in random order cost one batch, and each key sees only
// the rows that tie with the row before on the keys so far.
func (s *Sorter) inOrder() bool {
	for from, to := range s.stretches(len(s.order) - 1) {
		tied := s.order[from+1 : to+1]
		s.ties = vec.Resize(s.ties, len(tied))
		for _, key := range s.keys {
			n, ok := key.keepTies(s.ties, tied)
			if !ok {
				return false
			}
			tied = s.ties[:n]
		}
	}
	return true
}

// keepTies copies to ties, which may be rows, those rows that equal the row
// before them. It reports false if one is out of order.
func (k Key) keepTies(ties, rows []int32) (n int, ok bool) {
	v := k.Values
	if v.IsConst() {
		return copy(ties, rows), true
	}
	words, oneWord := v.Words, v.Nulls == nil && v.Hi == nil
	if oneWord && v.IsFlat() && !v.Type.IsFloat() && !v.Type.IsBytes() {
		flip := allOnes(k.Descending)
		for _, row := range rows {
			before, word := words[row-1]^flip, words[row]^flip
			if before > word {
				return 0, false
			}
			ties[n] = row
			if before == word {
				n++
			}
		}
		return n, true
	}
	for _, row := range rows {
		c := 0
		if !oneWord || words[row-1] != words[row] {
			c = k.Compare(v, int(row-1), v, int(row))
		}
		if c > 0 {
			return 0, false
		}
		if ties[n] = row; c == 0 {
			n++
		}
	}
	return n, true
}

package agg

import (
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

// seen records which groups have had a value that is not NULL. While there are
// no NULLs that is every group, and it costs nothing for each row.
type seen struct {
	prefix int        // all groups below it
	rest   vec.Bitmap // and these
}

func (s *seen) add(rows *group.Rows, nulls vec.Bitmap) {
	if s.prefix >= rows.Groups || nulls == nil && s.prefix >= rows.Known {
		s.prefix = rows.Groups
		return
	}
	s.rest = vec.ExtendZero(s.rest, vec.BitmapWords(rows.Groups))
	for row, id := range rows.IDs() {
		if nulls == nil || !nulls.Get(row) {
			s.rest.Set(int(id))
		}
	}
	for s.prefix < rows.Groups && s.rest.Get(s.prefix) {
		s.prefix++
	}
}

// missing returns the groups that have had no value, or nil if there is none.
func (s *seen) missing(groups int) vec.Bitmap {
	if s.prefix >= groups {
		return nil
	}
	nulls := vec.ExtendZero(s.rest, vec.BitmapWords(groups))
	nulls.SetRange(0, s.prefix)
	nulls.Not(groups)
	return nulls
}

// A neutralizer gives the rows of a vector with a chosen word under each NULL,
// so that the loop that follows needs no test for them.
type neutralizer struct {
	flat      vec.Vector
	words, hi []int64
}

func (n *neutralizer) apply(v *vec.Vector, neutral int64) (flat *vec.Vector, words, hi []int64) {
	v = v.Flat(&n.flat)
	if v.Nulls == nil {
		return v, v.Words, v.Hi
	}
	n.words = overwrite(n.words, v.Words, v.Nulls, neutral)
	if v.Hi == nil {
		return v, n.words, nil
	}
	n.hi = overwrite(n.hi, v.Hi, v.Nulls, neutral>>63)
	return v, n.words, n.hi
}

func overwrite(dst, src []int64, rows vec.Bitmap, word int64) []int64 {
	dst = append(dst[:0], src...)
	for row := range rows.Ones() {
		dst[row] = word
	}
	return dst
}

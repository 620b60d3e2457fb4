package expr

import (
	"bytes"
	"errors"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

var errFieldZero = errors.New("split_part counts fields from 1, or from -1 at the end; there is no field 0")

// splitting returns the kernel of split_part. A constant separator of one byte
// is found in all the texts at once.
func splitting() kernel {
	var separators vec.Bitmap
	eachRow := slicing(splitPart)
	return func(out *vec.Vector, args []*vec.Vector) error {
		v, separator, field := args[0], args[1], boundsOf(args[2])
		if separator.Len() == 0 || !sameText(separator) || len(separator.Bytes(0)) != 1 || field.lo != field.hi || field.lo < 1 {
			return eachRow(out, args)
		}
		e, c := extentOf(v), separator.Bytes(0)[0]
		if !e.dense {
			return eachRow(out, args)
		}
		separators = separators.None(e.to - e.from + 128)
		simd.Classify(separators, v.Data[e.from:e.to], c, c, c, c)
		for i, view := range v.Words {
			out.Words[i] = 0
			if start, n := vec.ViewOffset(view)-e.from, vec.ViewLen(view); n > 0 {
				from, to := fieldAmong(separators, start, start+n, field.lo)
				out.Words[i] = vec.View(e.from+from, to-from)
			}
		}
		out.Data = v.Data
		return nil
	}
}

// sameText reports whether all rows of v are one view.
func sameText(v *vec.Vector) bool {
	lo, hi := simd.MinMax(v.Words)
	return lo == hi
}

// fieldAmong returns a field of the bytes from start up to end, given their separators and a spare word after them.
func fieldAmong(separators vec.Bitmap, start, end int, field int64) (from, to int) {
	from = start
	for at := start; at < end; at += 64 {
		w, shift := uint(at)/64, uint(at)%64
		for word := separators[w]>>shift | separators[w+1]<<1<<(^shift%64); word != 0; word &= word - 1 {
			to = min(at+bits.TrailingZeros64(word), end)
			if field--; field == 0 {
				return from, to
			}
			if to == end {
				return end, end
			}
			from = to + 1
		}
	}
	if field > 1 {
		return end, end
	}
	return from, end
}

func splitPart(s []byte, r row) (from, to int, err error) {
	separator, field := r.bytes(1), r.word(2)
	switch {
	case field == 0:
		return 0, 0, errFieldZero
	case len(separator) == 0:
		return 0, len(s) * int(bit(field == 1 || field == -1)), nil
	case field < 0:
		field += int64(bytes.Count(s, separator)) + 2
	}
	for ; field > 0; field-- {
		at := bytes.Index(s[from:], separator)
		switch {
		case field == 1 && at < 0:
			return from, len(s), nil
		case field == 1:
			return from, from + at, nil
		case at < 0:
			return 0, 0, nil
		}
		from += at + len(separator)
	}
	return 0, 0, nil
}

package expr

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
)

// A character starts at each byte that does not continue one, so text that is
// not valid UTF-8 still has a length and can be cut.

const highBits = 0x8080808080808080

func isASCII(s []byte) bool {
	var seen uint64
	for ; len(s) >= 32 && seen&highBits == 0; s = s[32:] {
		seen = binary.LittleEndian.Uint64(s) | binary.LittleEndian.Uint64(s[8:]) |
			binary.LittleEndian.Uint64(s[16:]) | binary.LittleEndian.Uint64(s[24:])
	}
	for _, c := range s[:min(len(s), 31)] {
		seen |= uint64(c)
	}
	return seen&highBits == 0
}

func countChars(s []byte) int {
	n := len(s)
	for ; len(s) >= 8; s = s[8:] {
		word := binary.LittleEndian.Uint64(s)
		n -= bits.OnesCount64(word &^ (word << 1) & highBits)
	}
	for _, c := range s {
		n -= int(bit(!utf8.RuneStart(c)))
	}
	return n
}

// skipChars returns where the first n characters of s end.
func skipChars(s []byte, n int64) int {
	switch {
	case n <= 0:
		return 0
	case n >= int64(len(s)):
		return len(s)
	}
	i := 0
	for ; i+8 <= len(s) && binary.LittleEndian.Uint64(s[i:])&highBits == 0; i, n = i+8, n-8 {
		if n < 8 {
			return i + int(n)
		}
	}
	for ; i < len(s); i++ {
		if n -= bit(utf8.RuneStart(s[i])); n < 0 {
			return i
		}
	}
	return len(s)
}

// skipLastChars returns where the last n characters of s start.
func skipLastChars(s []byte, n int64) int {
	i := len(s)
	for ; n > 0 && i > 0; n -= bit(utf8.RuneStart(s[i])) {
		i--
	}
	return i
}

// An extent is the stretch of a vector's Data that its views lie in.
type extent struct {
	from, to int
	dense    bool // work on all of it costs about what work on each value does
	ordered  bool // each view starts at or after the end of the one before
}

func extentOf(v *vec.Vector) extent {
	from, to, total, overlap := len(v.Data), 0, 0, 0
	for _, view := range v.Words {
		if n := vec.ViewLen(view); n > 0 { // an empty view, as under a NULL, may point anywhere
			start := vec.ViewOffset(view)
			overlap |= start - to
			from, to, total = min(from, start), max(to, start+n), total+n
		}
	}
	from = min(from, to)
	return extent{from: from, to: to, dense: to-from <= 2*total, ordered: overlap >= 0}
}

// allASCII reports whether it is quick to see that v has only ASCII, and where.
func allASCII(v *vec.Vector) (extent, bool) {
	e := extentOf(v)
	return e, e.dense && isASCII(v.Data[e.from:e.to])
}

package fsst

import (
	"encoding/binary"
	"errors"

	"github.com/steledb/stele/internal/simd"
)

var errBadCodes = errors.New("invalid FSST codes")

const (
	// groupCodes is how many codes are decoded between checks.
	groupCodes = 8
	// groupRoom lets a word be stored at any offset below 64 with no check.
	groupRoom = groupCodes*maxLength + 8
)

// Decode appends the text of codes to dst. The codes are those of one text or
// of many, end to end. It may overwrite dst's spare capacity, and grows dst
// only if the text does not fit.
func (t *Table) Decode(dst, codes []byte) ([]byte, error) {
	read, written := simd.Expand(dst[len(dst):cap(dst)], codes, &t.words, &t.lengths, uint8(t.count))
	dst, codes = dst[:len(dst)+written], codes[read:]
	for {
		read, end := t.decodeSymbols(dst[:cap(dst)], len(dst), codes)
		dst, codes = dst[:end], codes[read:]
		switch {
		case len(codes) == 0:
			return dst, nil
		case int(codes[0]) < t.count:
			dst, codes = t.appendSymbol(dst, codes[0]), codes[1:]
		case codes[0] == escape && len(codes) > 1:
			dst, codes = append(dst, codes[1]), codes[2:]
		default:
			return dst, errBadCodes
		}
	}
}

// decodeSymbols writes to out from end on, and stops at a code that is no
// symbol or where a whole word no longer fits.
func (t *Table) decodeSymbols(out []byte, end int, codes []byte) (read, newEnd int) {
	for ; read+groupCodes <= len(codes) && end+groupRoom <= len(out); read += groupCodes {
		group, room := (*[groupCodes]byte)(codes[read:]), (*[groupRoom]byte)(out[end:])
		n := t.put(room, 0, group[0])
		n = t.put(room, n, group[1])
		n = t.put(room, n, group[2])
		n = t.put(room, n, group[3])
		n = t.put(room, n, group[4])
		n = t.put(room, n, group[5])
		n = t.put(room, n, group[6])
		n = t.put(room, n, group[7])
		if n >= noSymbol {
			break
		}
		end += int(n)
	}
	for ; read < len(codes) && end+maxLength <= len(out); read++ {
		code := codes[read]
		if t.lengths[code] == noSymbol {
			break
		}
		binary.LittleEndian.PutUint64(out[end:], t.words[code])
		end += int(t.lengths[code])
	}
	return read, end
}

func (t *Table) put(room *[groupRoom]byte, at uint, code uint8) uint {
	binary.LittleEndian.PutUint64((*[8]byte)(room[at%64:])[:], t.words[code])
	return at + uint(t.lengths[code])
}

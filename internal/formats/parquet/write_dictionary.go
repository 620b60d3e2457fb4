package parquet

import (
	"hash/maphash"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// maxDictionaryBytes is about what other writers allow, and so what readers expect.
const maxDictionaryBytes = 1 << 20

var dictionarySeed = maphash.MakeSeed()

// A dictionary numbers the different values of a chunk, by their bits, as they first appear.
type dictionary struct {
	entries vec.Vector
	codes   []int64 // of each value added
	most    int
	// slots is an open hash table of codes plus 1, at most half full.
	slots []int32
	shift int

	// recoded has our code for each of source's that has been met, else -1.
	source  *vec.Vector
	recoded []int64
}

func (d *dictionary) reset(t vec.Type, most int) {
	d.entries.Reset(t, 0)
	size := bits.Len(uint(most)) + 1
	d.codes, d.most, d.source = d.codes[:0], most, nil
	d.slots, d.shift = vec.Resize(d.slots, 1<<size), 64-size
	clear(d.slots)
}

// add appends the codes of values, which are not NULL nor in the constant form, or reports that there are too many.
func (d *dictionary) add(values *vec.Vector) bool {
	from := len(d.codes)
	d.codes = vec.Extend(d.codes, from+values.Len())
	codes := d.codes[from:]
	if values.Dict == nil {
		for row := range codes {
			if codes[row] = d.code(values, row); codes[row] < 0 {
				return false
			}
		}
		return true
	}
	if d.source != values.Dict {
		d.source, d.recoded = values.Dict, vec.Resize(d.recoded, values.Dict.Len())
		simd.Fill(d.recoded, -1)
	}
	for row, theirs := range values.Words {
		if d.recoded[theirs] < 0 {
			if d.recoded[theirs] = d.code(d.source, int(theirs)); d.recoded[theirs] < 0 {
				return false
			}
		}
		codes[row] = d.recoded[theirs]
	}
	return true
}

// code returns the code of a row of the flat vector v, or -1 if it is new and there is no room.
func (d *dictionary) code(v *vec.Vector, row int) int64 {
	word, mask := v.Words[row], uint64(len(d.slots)-1)
	var slot uint64
	if v.Type.IsBytes() {
		value := v.Str(row)
		for slot = maphash.String(dictionarySeed, value) >> d.shift; d.slots[slot] != 0; slot = (slot + 1) & mask {
			if code := d.slots[slot] - 1; d.entries.Str(int(code)) == value {
				return int64(code)
			}
		}
	} else {
		const golden = 0x9e3779b97f4a7c15
		for slot = uint64(word^word>>32) * golden >> d.shift; d.slots[slot] != 0; slot = (slot + 1) & mask {
			if code := d.slots[slot] - 1; d.entries.Words[code] == word {
				return int64(code)
			}
		}
	}
	if d.entries.Len() == d.most || len(d.entries.Data) > maxDictionaryBytes {
		return -1
	}
	code := d.entries.Grow(1)
	if d.slots[slot], d.entries.Words[code] = int32(code+1), word; v.Type.IsBytes() {
		d.entries.SetBytes(code, v.Bytes(row))
	}
	return int64(code)
}

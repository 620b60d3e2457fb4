package sorting

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	// A dictionary is given up past maxEntries, where its table leaves the
	// cache, or past trialEntries if most rows are new to it.
	maxEntries   = 1 << 15
	trialEntries = 1 << 12
	// maxEntryBytes bounds the text that is copied when a dictionary is handed out.
	maxEntryBytes = 2 << 20
)

var (
	hashSeed  = maphash.MakeSeed()
	wordSeeds = [2]uint64{maphash.String(hashSeed, "first"), maphash.String(hashSeed, "last")}
)

// A dictionary gives each distinct text a code, counting from 0.
type dictionary struct {
	entries vec.Vector
	slots   []slot // open addressing; a power of two, at most a quarter full

	// The codes of the entries of the last dictionary vector seen, -1 until needed.
	source   *vec.Vector
	recoded  []int64
	complete bool
}

// A slot's tag is a short text itself, as prefix packs it, or a long one's hash.
type slot struct {
	tag  uint64
	code int32 // plus one: zero is an empty slot
}

func (d *dictionary) reset(t vec.Type) {
	d.entries.Reset(t, 0)
	clear(d.slots)
	d.source = nil
}

// pays reports whether the dictionary is worth keeping after so many rows.
func (d *dictionary) pays(rows int) bool {
	n := d.entries.Len()
	return n <= maxEntries && len(d.entries.Data) <= maxEntryBytes && (n <= trialEntries || n <= rows/2)
}

func (d *dictionary) memorySize() int64 {
	return d.entries.MemorySize() + int64(16*cap(d.slots)+8*cap(d.recoded))
}

// encode writes the code of each row of src, which has any form.
func (d *dictionary) encode(codes []int64, src *vec.Vector) {
	switch {
	case src.IsConst():
		simd.Fill(codes, d.code(src.Data, src.Words[0]))
	case src.Dict != nil:
		d.recode(codes, src)
	default:
		for i, view := range src.Words {
			codes[i] = d.code(src.Data, view)
		}
	}
}

// recode looks up each entry of src's dictionary at most once, however many vectors share it.
func (d *dictionary) recode(codes []int64, src *vec.Vector) {
	dict := src.Dict
	if d.source != dict {
		d.source, d.recoded = dict, vec.Resize(d.recoded, dict.Len())
		if d.complete = dict.Len() <= len(codes)/4; d.complete {
			d.encode(d.recoded, dict)
		} else {
			simd.Fill(d.recoded, -1)
		}
	}
	if d.complete {
		simd.Lookup(codes, d.recoded, src.Words)
		return
	}
	for i, entry := range src.Words {
		if d.recoded[entry] < 0 {
			d.recoded[entry] = d.code(dict.Data, dict.Words[entry])
		}
		codes[i] = d.recoded[entry]
	}
}

func (d *dictionary) code(data []byte, view int64) int64 {
	if 4*len(d.entries.Words) >= len(d.slots) {
		d.grow()
	}
	var tag uint64
	short := vec.ViewLen(view) <= prefixBytes
	switch text := vec.ViewBytes(data, view); {
	case short:
		tag = prefix(data, vec.ViewOffset(view), len(text))
	case len(text) <= 16:
		// Two words cover it, and a call would cost more than the rest of the look-up.
		hi, lo := bits.Mul64(binary.LittleEndian.Uint64(text)^wordSeeds[0], binary.LittleEndian.Uint64(text[len(text)-8:])^wordSeeds[1])
		tag = hi ^ lo | 0xff
	default:
		tag = maphash.Bytes(hashSeed, text) | 0xff
	}
	for at := d.home(tag); ; at = (at + 1) & (len(d.slots) - 1) {
		s := &d.slots[at]
		if s.code == 0 {
			entry := d.entries.Grow(1)
			d.entries.SetBytes(entry, vec.ViewBytes(data, view))
			*s = slot{tag, int32(entry + 1)}
			return int64(entry)
		}
		if s.tag == tag && (short || bytes.Equal(d.entries.Bytes(int(s.code-1)), vec.ViewBytes(data, view))) {
			return int64(s.code - 1)
		}
	}
}

func (d *dictionary) home(tag uint64) int {
	const golden = 0x9e3779b97f4a7c15
	at, _ := bits.Mul64((tag^tag>>32)*golden, uint64(len(d.slots)))
	return int(at)
}

func (d *dictionary) grow() {
	old := d.slots
	d.slots = make([]slot, max(64, 2*len(old)))
	for _, s := range old {
		if s.code == 0 {
			continue
		}
		at := d.home(s.tag)
		for d.slots[at].code != 0 {
			at = (at + 1) & (len(d.slots) - 1)
		}
		d.slots[at] = s
	}
}

package tablet

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/steledb/stele/internal/vec"
)

// A distinctFinder numbers the different values of a block.
type distinctFinder struct {
	// slots is an open-addressed table of entry numbers plus one.
	slots   []uint16
	entries []distinctValue
	// byCode is like slots, by the codes of a dictionary. It is zero between calls.
	byCode []uint16
	spare  []distinctValue // for sort
}

// A distinctValue has a text's first and last eight bytes, which with its
// length tell most texts apart without a visit to their bytes.
type distinctValue struct {
	head, tail uint64
	word       int64
}

// probeRows is where the finder gives up if nearly every value so far was new.
const probeRows = 512

// find sets codes to the number of each row's value in order of appearance, or
// returns false as soon as there seem to be more than most.
func (f *distinctFinder) find(codes []int64, values *vec.Vector, most int) bool {
	f.slots = vec.Resize(f.slots, 4<<bits.Len(uint(most-1)))
	clear(f.slots)
	f.entries = f.entries[:0]
	number := func(from, to, most int) bool {
		if values.Type.IsBytes() {
			return f.numberTexts(codes[from:to], values.Words[from:to], values.Data, most)
		}
		return f.numberWords(codes[from:to], values.Words[from:to], most)
	}
	if len(codes) <= probeRows {
		return number(0, len(codes), most)
	}
	return number(0, probeRows, min(most, probeRows-probeRows/32)) && number(probeRows, len(codes), most)
}

// findCodes is find for rows given as codes of a dictionary of text. Entries that
// the dictionary repeats are found as often.
func (f *distinctFinder) findCodes(codes, given []int64, dict *vec.Vector, most int) bool {
	f.byCode, f.entries = vec.Resize(f.byCode, dict.Len()), f.entries[:0]
	byCode := f.byCode
	for i, code := range given {
		if byCode[code] == 0 {
			f.entries = append(f.entries, distinctValue{word: code})
			if byCode[code] = uint16(len(f.entries)); len(f.entries) > most {
				break
			}
		}
		codes[i] = int64(byCode[code] - 1)
	}
	for i, entry := range f.entries {
		view := dict.Words[entry.word]
		byCode[entry.word], f.entries[i] = 0, distinctValue{head: vec.HeadWord(dict.Data, view), word: view}
	}
	return len(f.entries) <= most
}

func (f *distinctFinder) numberWords(codes, words []int64, most int) bool {
	mask := uint64(len(f.slots) - 1)
	for i, word := range words {
		slot := hashPair(uint64(word), 0) & mask
		for f.slots[slot] != 0 && f.entries[f.slots[slot]-1].word != word {
			slot = (slot + 1) & mask
		}
		if f.slots[slot] == 0 && !f.add(slot, distinctValue{word: word}, most) {
			return false
		}
		codes[i] = int64(f.slots[slot] - 1)
	}
	return true
}

func (f *distinctFinder) numberTexts(codes, views []int64, data []byte, most int) bool {
	mask := uint64(len(f.slots) - 1)
	for i, view := range views {
		value, hash := describeText(data, view)
		slot := hash & mask
		for ; f.slots[slot] != 0; slot = (slot + 1) & mask {
			known := &f.entries[f.slots[slot]-1]
			if known.head == value.head && known.tail == value.tail && vec.ViewLen(known.word) == vec.ViewLen(view) &&
				(vec.ViewLen(view) <= 16 || bytes.Equal(vec.ViewBytes(data, known.word), vec.ViewBytes(data, view))) {
				break
			}
		}
		if f.slots[slot] == 0 && !f.add(slot, value, most) {
			return false
		}
		codes[i] = int64(f.slots[slot] - 1)
	}
	return true
}

func (f *distinctFinder) add(slot uint64, value distinctValue, most int) bool {
	f.entries = append(f.entries, value)
	f.slots[slot] = uint16(len(f.entries))
	return len(f.entries) <= most
}

// describeText returns the text that view names as a distinctValue, and its hash.
func describeText(data []byte, view int64) (distinctValue, uint64) {
	value, n := distinctValue{head: vec.HeadWord(data, view), word: view}, vec.ViewLen(view)
	hash := value.head
	if n > 8 {
		text := vec.ViewBytes(data, view)
		value.tail = binary.LittleEndian.Uint64(text[n-8:])
		for at := 8; at < n-8; at += 8 {
			hash = hashPair(hash, binary.LittleEndian.Uint64(text[at:]))
		}
	}
	return value, hashPair(hash, value.tail+uint64(n))
}

// hashPair has no seed, so that the same rows always make the same tablet.
func hashPair(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x2d358dccaa6c78a5, b^0x9e3779b97f4a7c15)
	return hi ^ lo
}

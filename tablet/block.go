package tablet

import "github.com/steledb/stele/internal/vec"

// A Block is one column's values for up to BlockRows rows, still encoded. It
// never changes, and stays valid after the cache has dropped it.
//
// Its methods work on the rows from from up to to, numbered in the block, where
// from is a multiple of 64. Their bitmaps have to-from rows, and a mask is
// overwritten. They allocate only to grow dst, which may come to point into the Block.
type Block struct {
	typ vec.Type
	// values is nil if every row is NULL, and nulls is nil unless only some are.
	values body
	nulls  vec.Bitmap

	// These are values again, where it has the ability.
	ranges     rangeFilter
	texts      textFilter
	dictionary *dictionaryBody

	cacheEntry
}

// blockOverhead stands for the structs of a Block, its body and a dictionary.
const blockOverhead = 512

func newBlock(t vec.Type, values body, nulls vec.Bitmap) *Block {
	b := &Block{typ: t, values: values, nulls: nulls}
	b.ranges, _ = values.(rangeFilter)
	b.dictionary, _ = values.(*dictionaryBody)
	if t.IsBytes() {
		b.texts, _ = values.(textFilter)
	}
	if b.size = blockOverhead + 8*int64(cap(nulls)); values != nil {
		b.size += int64(values.memorySize())
	}
	return b
}

// Decode resets dst to the rows, with bounds where its words are integers or
// codes. Rows of a block that has a Dictionary come as codes of it or, if they
// are known to hold one value, as a constant.
func (b *Block) Decode(dst *vec.Vector, from, to int) error { return b.decode(dst, allRows(from, to)) }

// DecodeSelected is Decode for only some rows.
func (b *Block) DecodeSelected(dst *vec.Vector, rows *Selection) error {
	return b.decode(dst, rows.selection)
}

// DecodeLengths is DecodeSelected, but may give any texts that have the right
// numbers of bytes and characters.
func (b *Block) DecodeLengths(dst *vec.Vector, rows *Selection) error {
	s := rows.selection
	s.blank = true
	return b.decode(dst, s)
}

func (b *Block) decode(dst *vec.Vector, s selection) error {
	if b.values == nil {
		dst.ResetConst(vec.NullValue(b.typ), s.count)
		return nil
	}
	if err := b.values.decode(dst, b.typ, s); err != nil || b.nulls == nil {
		return err
	}
	if s.keep != nil {
		dst.FilterNulls(b.nulls[s.from/64:], s.keep)
		return nil
	}
	if dst.MakeNullable().CopyBits(0, b.nulls, s.from, s.count); !dst.Nulls.Any() {
		dst.Nulls = nil
	}
	return nil
}

// Between marks the rows whose word, or for a float its vec.FloatOrder, is in
// [lo, hi]. NULLs never match. It returns false, and the caller must decode,
// for text, for values of two words, and for some floats.
func (b *Block) Between(mask vec.Bitmap, from, to int, lo, hi int64) bool {
	mask = mask[:vec.BitmapWords(to-from)]
	if b.values == nil {
		clear(mask)
	} else if b.ranges == nil || !b.ranges.between(mask, from, to, lo, hi) {
		return false
	}
	b.dropNulls(mask, from)
	return true
}

// InSet marks the rows whose word less base is a set bit. NULLs never match. It
// returns false, and the caller must decode, unless the block is packed integers.
func (b *Block) InSet(mask vec.Bitmap, from, to int, set vec.Bitmap, base int64) bool {
	words, ok := b.values.(*wordBody)
	if !ok || words.step != 1 {
		return false
	}
	mask = mask[:vec.BitmapWords(to-from)]
	words.inSet(mask, from, to, set, base)
	b.dropNulls(mask, from)
	return true
}

// EqualBytes marks the rows whose text is value. NULLs never match. It returns
// false, and the caller must decode, if the block's encoding cannot tell.
func (b *Block) EqualBytes(mask vec.Bitmap, from, to int, value string) bool {
	mask = mask[:vec.BitmapWords(to-from)]
	switch {
	case b.values == nil:
		clear(mask)
	case b.texts == nil:
		return false
	default:
		b.texts.equalBytes(mask, from, to, value)
	}
	b.dropNulls(mask, from)
	return true
}

// Dictionary returns the distinct values, in order, of a block that is held as
// codes: one with few values, long runs or a single value. Else it returns nil.
// Neighbouring blocks with the same values usually return the same vector.
func (b *Block) Dictionary() *vec.Vector {
	if b.dictionary == nil {
		return nil
	}
	return b.dictionary.entries
}

// MatchCodes marks the rows, NULLs aside, whose entry of the Dictionary is
// marked in entries. The block must have a Dictionary.
func (b *Block) MatchCodes(mask vec.Bitmap, from, to int, entries vec.Bitmap) {
	mask = mask[:vec.BitmapWords(to-from)]
	b.dictionary.matchCodes(mask, from, to, entries)
	b.dropNulls(mask, from)
}

func (b *Block) dropNulls(mask vec.Bitmap, from int) {
	if b.nulls != nil {
		mask.AndNot(b.nulls[from/64:][:len(mask)])
	}
}

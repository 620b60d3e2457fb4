package group

import (
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// packedKeys is the keyring of a table whose keys fit a word.
type packedKeys struct {
	table  *Table
	words  []int64
	hashes []int64
}

// hash takes a batch's words, and returns their hashes. Those are one to one
// with them, and have no more bits, so a tag that is long enough is proof.
func (k *packedKeys) hash(words []int64) []int64 {
	k.words, k.hashes = words, vec.Resize(k.hashes, len(words))
	width := max(k.table.layout.bits, 1)
	half, factor := (width+1)/2%64, (uint64(golden)>>(64-width)|1)<<(64-width)
	hashes := k.hashes[:len(words)]
	for row, word := range words {
		hashes[row] = int64((uint64(word) ^ uint64(word)>>half) * factor)
	}
	return hashes
}

func (k *packedKeys) keep(first int, rows []int32) { k.table.keepWords(first, k.words, rows) }

func (k *packedKeys) agree(ids []int32) bool {
	return k.table.layout.bits <= k.table.slots.tagBits() || wordsAgree(ids, k.words, k.table.words)
}

func (k *packedKeys) same(row, id int) bool { return k.words[row] == k.table.words[id] }

// wideKeys is the keyring of a table whose keys need more than a word.
type wideKeys struct {
	table *Table
	lanes []*vec.Vector
}

func (k *wideKeys) keep(first int, rows []int32) { k.table.keepLanes(first, k.lanes, rows) }

func (k *wideKeys) agree(ids []int32) bool {
	for i, lane := range k.lanes {
		stored := k.table.lanes[i]
		if lane.Nulls == nil && stored.Nulls == nil {
			if !wordsAgree(ids, lane.Words, stored.Words) {
				return false
			}
			continue
		}
		for row, id := range ids {
			if id >= 0 && !sameWord(lane, row, stored, int(id)) {
				return false
			}
		}
	}
	return true
}

func (k *wideKeys) same(row, id int) bool {
	for i, lane := range k.lanes {
		if !sameWord(lane, row, k.table.lanes[i], id) {
			return false
		}
	}
	return true
}

func sameWord(a *vec.Vector, i int, b *vec.Vector, j int) bool {
	null := a.Nulls != nil && a.Nulls.Get(i)
	return null == (b.Nulls != nil && b.Nulls.Get(j)) && (null || a.Words[i] == b.Words[j])
}

// wordsAgree reports whether each word is the stored one that ids names, if it names one.
func wordsAgree(ids []int32, words, stored []int64) bool {
	var differs int64
	for row, word := range words[:len(ids)] {
		named := ^int64(ids[row]) >> 63
		differs |= (stored[int64(ids[row])&named] ^ word) & named
	}
	return differs == 0
}

// A textMatcher is wordsAgree for flat texts without NULLs, where each row names one.
type textMatcher struct{ named []int64 }

func (m *textMatcher) agree(texts, stored *vec.Vector, ids []int32) bool {
	m.named = vec.Resize(m.named, len(ids))
	simd.Gather(m.named, stored.Words, ids)
	return simd.MatchTexts(texts.Words, texts.Data, m.named, stored.Data) == len(ids)
}

// keepWords stores the words of rows as those of the groups from first on.
func (t *Table) keepWords(first int, words []int64, rows []int32) {
	t.words = pages.Grow(t.words[:first], first+len(rows))
	simd.Gather(t.words[first:], words, rows)
}

// keepLanes is keepWords for lanes.
func (t *Table) keepLanes(first int, lanes []*vec.Vector, rows []int32) {
	for i, stored := range t.lanes {
		stored.Truncate(first)
		stored.AppendRows(lanes[i], rows)
	}
}

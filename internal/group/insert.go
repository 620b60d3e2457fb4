package group

import "github.com/steledb/stele/internal/vec"

// inexactWords returns each group's word if a tag does not identify it, else nil.
func (t *Table) inexactWords() []int64 {
	if t.layout.bits <= exactBits {
		return nil
	}
	return t.words
}

// insertPacked finds or adds the group of each packed key.
func (t *Table) insertPacked(ids []int32, words []int64) {
	if t.present != nil {
		t.insertPresent(words)
		return
	}
	if t.direct != nil {
		t.insertDirect(ids, words)
		return
	}
	t.slots.glance(ids, words)
	t.misses = unsettled(t.misses, ids, words, t.inexactWords())
	// A new group's word goes into the spare capacity, where later rows find it.
	known, exact := t.Len(), t.layout.bits <= exactBits
	stored := vec.Extend(t.words, known+len(t.misses))
	t.words = stored[:known]
	cells, shift, fresh := t.slots.cells, t.slots.shift&31, t.fresh
	for _, row := range t.misses {
		word := words[row]
		tag := tagOf(word)
		for at := int(tag >> shift); ; at = (at + 1) & (len(cells) - 1) {
			cell := &cells[at]
			if cell.id == 0 {
				stored[known+len(fresh)] = word
				fresh = append(fresh, row)
				*cell = slot{tag, int32(known + len(fresh))}
			} else if cell.tag != tag || !exact && stored[cell.id-1] != word {
				continue
			}
			ids[row] = cell.id - 1
			break
		}
	}
	t.fresh = fresh
}

func (t *Table) insertDirect(ids []int32, words []int64) {
	direct, fresh, known := t.direct, t.fresh, int32(t.Len())
	ids = ids[:len(words)]
	for row, word := range words {
		id := direct[word]
		if id == 0 {
			fresh = append(fresh, int32(row))
			id = known + int32(len(fresh))
			direct[word] = id
		}
		ids[row] = id - 1
	}
	t.fresh = fresh
}

// insertPresent notes the new keys, with no branch to mispredict.
func (t *Table) insertPresent(words []int64) {
	present, fresh, n := t.present, vec.Resize(t.fresh, len(words)), 0
	for row, word := range words {
		cell, bit := &present[word>>6], uint(word)&63
		fresh[n] = int32(row)
		n += int(^*cell >> bit & 1)
		*cell |= 1 << bit
	}
	t.fresh = fresh[:n]
}

// insertHashed finds or adds the group of each key, given its hash.
func (t *Table) insertHashed(ids []int32, hashes []int64, lanes []*vec.Vector) {
	var row int
	same := func(id int) bool {
		if id < t.Len() {
			return sameKey(lanes, row, t.lanes, id)
		}
		return sameKey(lanes, row, lanes, int(t.fresh[id-t.Len()]))
	}
	t.slots.glance(ids, hashes)
	t.misses = unconfirmed(t.misses, ids, lanes, t.lanes)
	for _, miss := range t.misses {
		row = int(miss)
		ids[row] = t.claim(t.slots.seek(tagOf(hashes[row]), same), hashes[row], miss)
	}
}

// claim returns the group in a slot, which it gives to row if it is empty.
func (t *Table) claim(cell *slot, word int64, row int32) int32 {
	if cell.id == 0 {
		t.fresh = append(t.fresh, row)
		*cell = slot{tagOf(word), int32(t.Len() + len(t.fresh))}
	}
	return cell.id - 1
}

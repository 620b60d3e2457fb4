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
	if t.direct != nil {
		t.insertDirect(ids, words)
		return
	}
	t.slots.glance(ids, words)
	t.misses = unsettled(t.misses, ids, words, t.inexactWords())
	var word int64
	var same func(id int) bool
	if t.layout.bits > exactBits {
		same = func(id int) bool {
			if id < t.Len() {
				return t.words[id] == word
			}
			return words[t.fresh[id-t.Len()]] == word
		}
	}
	for _, row := range t.misses {
		word = words[row]
		ids[row] = t.claim(t.slots.seek(tagOf(word), same), word, row)
	}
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
	for row = range hashes {
		ids[row] = t.claim(t.slots.seek(tagOf(hashes[row]), same), hashes[row], int32(row))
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

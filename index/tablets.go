package index

import (
	"bytes"
	"iter"

	"github.com/steledb/stele/internal/tree"
	"github.com/steledb/stele/tablet"
)

// Tablets is the set of a table's tablets. It is a value that never changes:
// With and Without return another in O(log n). The zero value is empty.
type Tablets struct {
	byID   *tree.Node[tablet.ID, *tablet.Meta]
	byKey  *keyNode
	count  int
	totals Totals
}

// Totals are sums over a set of tablets. All of them count deleted rows.
type Totals struct {
	Rows, Deleted             int64
	StoredBytes, MeteredBytes int64
}

// LiveRows returns the number of rows that are not deleted.
func (t Totals) LiveRows() int64 { return t.Rows - t.Deleted }

// Fragmentation returns the percentage of stored rows that are deleted.
func (t Totals) Fragmentation() float64 {
	return 100 * float64(t.Deleted) / float64(max(t.Rows, 1))
}

func (t *Totals) add(m *tablet.Meta, sign int64) {
	t.Rows += sign * int64(m.Rows)
	t.Deleted += sign * int64(m.Deletes.Len())
	t.StoredBytes += sign * m.Size
	t.MeteredBytes += sign * m.MeteredBytes()
}

// A keyNode makes the tree an interval index: it is ordered by MinKey, and
// reach is the tablet with the greatest MaxKey in the subtree.
type keyNode = tree.Node[*tablet.Meta, keyEntry]

type keyEntry struct{ meta, reach *tablet.Meta }

var (
	byID  = tree.Kind[tablet.ID, *tablet.Meta]{Compare: tablet.ID.Compare}
	byKey = tree.Kind[*tablet.Meta, keyEntry]{Compare: compareMinKeys, Summarize: findReach}
)

func compareMinKeys(a, b *tablet.Meta) int {
	if order := bytes.Compare(a.MinKey, b.MinKey); order != 0 {
		return order
	}
	return a.ID.Compare(b.ID)
}

func findReach(n *keyNode) {
	n.Value.reach = n.Value.meta
	for _, child := range [...]*keyNode{n.Left, n.Right} {
		if child != nil && bytes.Compare(child.Value.reach.MaxKey, n.Value.reach.MaxKey) > 0 {
			n.Value.reach = child.Value.reach
		}
	}
}

// Len returns the number of tablets.
func (t Tablets) Len() int { return t.count }

// Totals returns the sums over all the tablets, in O(1).
func (t Tablets) Totals() Totals { return t.totals }

// Get returns the tablet id, or nil.
func (t Tablets) Get(id tablet.ID) *tablet.Meta { return byID.Get(t.byID, id) }

// With returns t with m, in place of any tablet that has its ID.
func (t Tablets) With(m *tablet.Meta) Tablets {
	if old := t.Get(m.ID); old != nil {
		t.count--
		t.totals.add(old, -1)
		if !bytes.Equal(old.MinKey, m.MinKey) {
			t.byKey = byKey.Without(t.byKey, old)
		}
	}
	t.count++
	t.totals.add(m, 1)
	t.byID = byID.With(t.byID, m.ID, m)
	t.byKey = byKey.With(t.byKey, m, keyEntry{meta: m})
	return t
}

// Without returns t without the tablet id.
func (t Tablets) Without(id tablet.ID) Tablets {
	if old := t.Get(id); old != nil {
		t.count--
		t.totals.add(old, -1)
		t.byID = byID.Without(t.byID, id)
		t.byKey = byKey.Without(t.byKey, old)
	}
	return t
}

// All yields the tablets in order of MinKey, then ID.
func (t Tablets) All() iter.Seq[*tablet.Meta] { return t.overlapping(nil, nil) }

// overlapping yields, in the order of All, the tablets with MaxKey >= lo and
// MinKey <= hi, as bytes compare. A nil bound is open.
func (t Tablets) overlapping(lo, hi []byte) iter.Seq[*tablet.Meta] {
	root := t.byKey
	return func(yield func(*tablet.Meta) bool) { visitOverlapping(root, lo, hi, yield) }
}

// visitOverlapping reports whether the walk should go on past n.
func visitOverlapping(n *keyNode, lo, hi []byte, yield func(*tablet.Meta) bool) bool {
	for ; n != nil && reaches(n.Value.reach, lo); n = n.Right {
		m := n.Value.meta
		if !visitOverlapping(n.Left, lo, hi, yield) || hi != nil && bytes.Compare(m.MinKey, hi) > 0 {
			return false
		}
		if reaches(m, lo) && !yield(m) {
			return false
		}
	}
	return true
}

func reaches(m *tablet.Meta, lo []byte) bool { return lo == nil || bytes.Compare(m.MaxKey, lo) >= 0 }

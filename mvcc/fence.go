package mvcc

import (
	"cmp"
	"slices"

	"github.com/steledb/stele/internal/tree"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/tablet"
)

// kindFence is the stored number of a fence.
const kindFence = 30

// In a bucket nothing proves that a file's writer is dead: it may only be
// stalled. So before clean-up removes a file that no record names, it commits a
// fence, after which no record can name that file or an earlier one of its writer.
type fence struct{ files []tablet.ID }

// fences has the last file that is fenced off, for each writer that has any.
type fences = *tree.Node[uint64, tablet.ID]

var byWriter = tree.Kind[uint64, tablet.ID]{Compare: cmp.Compare[uint64]}

func (c *Catalog) isFenced(id tablet.ID) bool {
	return id.Compare(byWriter.Get(c.fences, id.Writer())) <= 0
}

// checkFences is the rule for a transaction's new files.
func (c *Catalog) checkFences(files []deadFile) error {
	if slices.ContainsFunc(files, func(f deadFile) bool { return f.kind != noFile && c.isFenced(f.id) }) {
		return conflictf("the transaction stalled, and another process's clean-up removed its files")
	}
	return nil
}

func fenceOf(all fences) fence { return fence{slices.Collect(all.Values())} }

func (c fence) apply(e *edit) error {
	for _, id := range c.files {
		if !e.isFenced(id) {
			e.fences = byWriter.With(e.fences, id.Writer(), id)
		}
	}
	return nil
}

func (c fence) rebase(r *rebase) error { return r.emit(c) }

func (c fence) encode(w *wire.Writer) {
	w.Byte(kindFence)
	c.encodeFiles(w)
}

func (c fence) encodeFiles(w *wire.Writer) { wire.WriteList(w, c.files, encodeID) }

func decodeFence(r *wire.Reader) fence { return fence{wire.ReadList(r, decodeID)} }

package expr

import (
	"context"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// An effort is the work and memory of all the frames of one program.
type effort struct {
	ctx     context.Context
	steps   uint
	stopped error // once set, for good
	held    int64 // bytes of text
	made    int64 // bytes of text, for the rows in hand
}

// pollSteps is how many nodes are compiled or run between looks at the context.
const pollSteps = 64

// step counts the work on one node, and returns why the program has stopped, if it has.
func (e *effort) step() error {
	if e.steps++; e.steps%pollSteps == 0 {
		e.stopped = e.ctx.Err()
	}
	return e.stopped
}

// count notes the text that a node has written for its rows, rather than pointed into.
func (e *effort) count(out *vec.Vector) {
	if out.IsFlat() {
		e.made += min(int64(len(out.Data)), out.MemorySize())
	}
}

// hold notes that a node which held *before bytes now holds size.
func (e *effort) hold(before *int64, size int64) error {
	e.held += size - *before
	*before = size
	if e.held > maxProgramBytes {
		return fault.Limitf("expressions make more than %d MiB of text for one batch of rows; make their values shorter", maxProgramBytes>>20)
	}
	return nil
}

// StateBytes returns about what one worker's program takes for this node, its arguments and the text that it makes aside.
func (e *Expr) StateBytes() int64 {
	const nodeBytes, vectorBytes = 2 << 10, 8 * vec.BatchRows
	switch {
	case len(e.Args) == 0:
		return 0
	case e.costlyNode(): // as a branch it also has a copy of the rows that reach it
		return nodeBytes + 3*vectorBytes
	case e.Type.Kind == vec.Boolean && e.Op != OpCall: // it yields bitmaps
		return nodeBytes
	}
	return nodeBytes + vectorBytes
}

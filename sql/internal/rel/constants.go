package rel

import "github.com/steledb/stele/internal/vec"

// Constants is a long Values whose rows are known. Nothing may change them.
type Constants struct {
	Cols    []Column
	Batches []*vec.Batch
}

// Rows returns how many rows n has.
func (n *Constants) Rows() (rows int) {
	for _, batch := range n.Batches {
		rows += batch.Rows
	}
	return rows
}

// Columns implements Node.
func (n *Constants) Columns() []Column { return n.Cols }

// Inputs implements Node.
func (*Constants) Inputs() []Node { return nil }

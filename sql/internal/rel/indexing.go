package rel

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
)

// Indexing is what the aggregating indexes of the tables under an Aggregate can
// do for it. Which of Fits is the smallest is known only when it runs.
type Indexing struct {
	// Fits can each answer for the tablets that have a piece of it. The
	// Aggregate's Input is then a Scan, which answers for the others.
	Fits    []*IndexFit
	Misfits []IndexMisfit
}

// An IndexMisfit says why an index cannot answer.
type IndexMisfit struct{ Name, Why string }

// An IndexFit is how one index answers an Aggregate.
type IndexFit struct {
	Index *schema.Index
	// The first of Reads yields every group, and a partial state for each of its
	// Calls. Each later one has one DISTINCT call, and yields its inputs.
	Reads []*IndexRead
}

// An IndexRead is a scan of one part of an index.
type IndexRead struct {
	Part int
	// Scan has the part as its Table.
	Scan *Scan
	// Exprs are over the scan's columns: the Aggregate's keys, then what the calls take.
	Exprs []*expr.Expr
	// Calls are positions in the Aggregate's.
	Calls []int
}

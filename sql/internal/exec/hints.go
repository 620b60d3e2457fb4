package exec

import (
	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

// hints tell a node which of its rows its consumer will throw away. The
// consumer still does, so a node may ignore them.
type hints struct {
	keys []keyHint
	top  topHint
	// bestFirst, if it is set, says that rows cost less the earlier they come in its order.
	bestFirst *rel.SortKey
	// conds are those of the filter just above files or a window.
	conds []*expr.Expr
	// measured are texts of which only the length matters, and rank is the key
	// of a top-N as a formula. Both are only for a scan that lies directly below.
	measured []expr.ColumnID
	rank     rankHint
	// mayStop says that the consumer may not read to the end, so that the
	// cost of a scan is not known at its start.
	mayStop bool
	// wholeTablet takes the tablets whose every row passes, in place of their rows.
	wholeTablet func(*tablet.Meta)
}

// A keyHint says that only rows whose column is among a join's keys are wanted.
type keyHint struct {
	column expr.ColumnID
	*keyFilter
}

// A topHint says that only the first rows by column are wanted. It is absent
// if threshold is nil.
type topHint struct {
	column expr.ColumnID
	*threshold
}

// A rankHint is a topHint for a key that is computed.
type rankHint struct {
	formula *expr.Expr
	*threshold
}

// A threshold changes only while no worker runs, so what it prunes, and with
// that a statement's cost, does not depend on timing.
type threshold struct {
	order vec.Order
	// Once enough rows are known, last has the key of the last of them. wanted is
	// the keys that a row may have and still beat it, or nil for any.
	last   *vec.Vector
	wanted *index.Set
}

// renamed returns the hints for the input of a node whose column cols[i] is
// exprs[i] of that input.
func (h hints) renamed(cols []rel.Column, exprs []*expr.Expr) hints {
	source := func(id expr.ColumnID) (expr.ColumnID, bool) {
		at := positionOf(cols, id)
		if at < 0 || at >= len(exprs) || exprs[at].Op != expr.OpColumn {
			return 0, false
		}
		return exprs[at].Column, true
	}
	below := hints{mayStop: h.mayStop}
	for _, key := range h.keys {
		if column, ok := source(key.column); ok {
			below.keys = append(below.keys, keyHint{column, key.keyFilter})
		}
	}
	if h.top.threshold != nil {
		if column, ok := source(h.top.column); ok {
			below.top = topHint{column, h.top.threshold}
		}
	}
	if h.bestFirst != nil {
		if column, ok := source(h.bestFirst.Column); ok {
			below.bestFirst = &rel.SortKey{Column: column, Order: h.bestFirst.Order}
		}
	}
	return below
}

// within returns the hints that concern cols.
func (h hints) within(cols []rel.Column) hints { return h.renamed(cols, rel.Exprs(cols)) }

// blocking returns the hints for an input that is read whole before any row is yielded.
func (h hints) blocking() hints { return hints{keys: h.keys} }

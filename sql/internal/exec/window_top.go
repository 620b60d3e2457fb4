package exec

import (
	"context"
	"math"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// maxSievedRank bounds the words that a sieve keeps for each partition.
const maxSievedRank = 1 << 10

// lastWantedRank returns the greatest rank that a row of n may have and still
// meet conds, or false if n's later rows matter too.
func (r *run) lastWantedRank(n *rel.Window, conds []*expr.Expr) (rank int, limited bool) {
	looksAhead := func(f rel.WindowFunc) bool {
		return f.Agg != nil || f.Name != "row_number" && f.Name != "rank" && f.Name != "dense_rank"
	}
	if len(n.OrderBy) == 0 || slices.ContainsFunc(n.Funcs, looksAhead) {
		return 0, false
	}
	last := int64(math.MaxInt64)
	for _, cond := range r.conjuncts(conds, func(id expr.ColumnID) expr.ColumnID { return id }) {
		for _, f := range n.Funcs {
			if f.Name != "dense_rank" {
				last = min(last, upperBound(cond, f.Col.ID))
			}
		}
	}
	return int(max(last, 1)), last <= maxSievedRank
}

// upperBound returns a number that no value of a BIGINT column passes where cond holds.
func upperBound(cond *expr.Expr, id expr.ColumnID) int64 {
	if !cond.Op.IsComparison() {
		return math.MaxInt64
	}
	op, column, limit := cond.Op, cond.Args[0], cond.Args[1]
	if column.IsConst() {
		op, column, limit = op.Mirror(), limit, column
	}
	switch {
	case column.Op != expr.OpColumn || column.Column != id || !limit.IsConst() || !limit.Type.IsInteger():
	case op == expr.OpEq || op == expr.OpLe:
		return limit.Value.Word
	case op == expr.OpLt:
		return max(limit.Value.Word, 1) - 1
	}
	return math.MaxInt64
}

// A sieve is one worker's filter below a window of which only the first ranks
// are wanted. It drops a row once it has seen that many rows of its partition
// that come strictly before it, which leaves the ranks of the others as they were.
type sieve struct {
	by    []int
	key   orderKey
	ranks int
	room  int64
	lease mem.Lease

	// table is nil once it has outgrown its room, and then all rows pass.
	table *group.Table
	// best has a heap for each partition, of the ranks least words so far with the greatest on top.
	best      []int64
	words     orderWords
	keep      vec.Bitmap
	keys, out vec.Batch
}

func (r *run) sieved(f feed, types []vec.Type, by []int, key orderKey, ranks int) feed {
	keyTypes := make([]vec.Type, len(by))
	for i, at := range by {
		keyTypes[i] = types[at]
	}
	return f.through(func() step {
		return (&sieve{by: by, key: key, ranks: ranks, room: r.room(), lease: r.Memory.Lease(), table: group.NewTable(keyTypes)}).step
	})
}

func (s *sieve) step(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
	if s.table == nil {
		return emit(in)
	}
	rows, err := s.table.Insert(pick(&s.keys, in, s.by).Cols, in.Rows)
	if err != nil {
		return err
	}
	size := s.table.MemorySize() + 16*int64(rows.Groups)*int64(s.ranks)
	if size > s.room || !s.table.FitsCache() || s.lease.Resize(size) != nil {
		s.table, s.best = nil, nil
		s.lease.Release()
		return emit(in)
	}
	for len(s.best) < rows.Groups*s.ranks {
		s.best = append(s.best, math.MaxInt64)
	}
	s.mark(rows.IDs(), s.words.of(in.Cols[s.key.position], s.key.Order, nil))
	return emitKept(in, s.keep, &s.out, emit)
}

// mark sets keep. It looks twice, since a later row of the batch may beat an earlier one.
func (s *sieve) mark(ids []int32, words []int64) {
	best, ranks := s.best, s.ranks
	s.keep = s.keep.None(len(ids))
	for row, id := range ids {
		if top := int(id) * ranks; words[row] <= best[top] {
			s.keep.Set(row)
			replaceTop(best[top:top+ranks], words[row])
		}
	}
	for row := range s.keep.Ones() {
		if words[row] > best[int(ids[row])*ranks] {
			s.keep.Clear(row)
		}
	}
}

func replaceTop(heap []int64, word int64) {
	at := 0
	for child := 1; child < len(heap); at, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1] > heap[child] {
			child++
		}
		if heap[child] <= word {
			break
		}
		heap[at] = heap[child]
	}
	heap[at] = word
}

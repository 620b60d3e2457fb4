package exec

import (
	"context"
	"sync/atomic"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A nodeProfile is what EXPLAIN learns of a node by planning or running it.
type nodeProfile struct {
	opened bool
	rows   atomic.Int64
	scan   *scan
	index  *indexVerdict
	files  *fileScan
}

func (r *run) profileOf(node rel.Node) *nodeProfile {
	p := r.profile[node]
	if p == nil {
		p = new(nodeProfile)
		r.profile[node] = p
	}
	return p
}

// count returns f with its rows counted.
func (p *nodeProfile) count(f feed) feed {
	p.opened = true
	return f.through(func() step {
		return func(_ context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
			p.rows.Add(int64(in.Rows))
			return emit(in)
		}
	})
}

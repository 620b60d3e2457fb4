package exec

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// maxMeasuredBytes is the most of files that EXPLAIN reads to learn the size of
// values, where the files do not state it.
const maxMeasuredBytes = 256 << 20

// files explains node, if it reads files. A filter's turn comes before its input's.
func (e *explainer) files(ctx context.Context, node rel.Node, depth int) (err error) {
	var h hints
	if filter, ok := node.(*rel.Filter); ok {
		node, h.conds = filter.Input, filter.Conds
	}
	n, ok := node.(*rel.Files)
	if !ok {
		return nil
	}
	s := e.profileOf(n).files
	if s == nil && !e.analyze {
		s, err = e.planFiles(n, h)
	}
	switch {
	case err != nil || h.conds != nil:
		return err
	case s == nil:
		e.add(depth, "not read")
		return nil
	}
	line := fmt.Sprintf("reads: %d of %d %s", s.Parts, s.AllParts, s.Unit)
	if n.Table != "" {
		if err := e.measure(ctx, n, s); err != nil {
			return err
		}
		e.scans, e.bytes = e.scans+1, e.bytes+s.bytes.Load()
		line += ", " + mem.FormatSize(s.bytes.Load())
	}
	e.add(depth, line)
	return nil
}

// measure sets s.bytes to what a run would be charged, unless one has set it.
func (e *explainer) measure(ctx context.Context, n *rel.Files, s *fileScan) error {
	if e.analyze {
		return nil
	}
	if s.Exact || s.StoredBytes > maxMeasuredBytes {
		s.bytes.Store(s.MeteredBytes)
		e.unbounded = e.unbounded || !s.Exact
		return nil
	}
	scan := s.Scan(e.Memory)
	defer scan.Close()
	return e.drain(ctx, feedOf(scan), pusher(func(_ context.Context, _ int, batch *vec.Batch) error {
		s.bytes.Add(meteredFields(n, batch))
		return nil
	}))
}

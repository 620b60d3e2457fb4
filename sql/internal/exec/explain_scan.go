package exec

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

func (e *explainer) scan(ctx context.Context, n *rel.Scan, depth int) (err error) {
	e.learn(n.Cols)
	if len(n.Filters) > 0 {
		e.add(depth, "filter: "+e.list(n.Filters, " AND "))
	}
	s := e.profileOf(n).scan
	var counts scanCounts
	switch {
	case !e.analyze:
		if s, err = e.planScan(ctx, n, hints{}); err != nil {
			return err
		}
		counts = s.planned
	case s == nil:
		e.add(depth, "not read")
		return nil
	default:
		counts = scanCounts{int(s.read.tablets.Load()), int(s.read.blocks.Load()), s.read.bytes.Load()}
		e.scanHints(s, depth)
	}
	if s.meter == e.Meter {
		e.scans, e.bytes = e.scans+1, e.bytes+counts.bytes
	}
	e.add(depth, e.pruned(s, counts))
	return nil
}

func (e *explainer) scanHints(s *scan, depth int) {
	if len(s.keys) > 0 {
		e.add(depth, "pruned by join keys: "+joinMapped(s.keys, ", ", func(h keyHint) string { return s.table.Column(h.column).Name }))
	}
	if s.top.threshold != nil {
		e.add(depth, "pruned by the best rows so far: "+s.table.Column(s.top.column).Name)
	}
}

// pruned says how much of its table a scan reads.
func (e *explainer) pruned(s *scan, counts scanCounts) string {
	all := e.Catalog.TableByID(s.table.ID).Tablets
	blocks, partitions, partitionsRead := 0, make(map[string]bool), make(map[string]bool)
	for meta := range all.All() {
		blocks += (meta.Rows + tablet.BlockRows - 1) / tablet.BlockRows
		partitions[partitionKey(meta)] = true
	}
	for i, b := range s.blocks {
		if (i == 0 || b.tablet != s.blocks[i-1].tablet) && (!e.analyze || b.tablet.touched.Load()) {
			partitionsRead[partitionKey(b.tablet.meta)] = true
		}
	}
	line := "reads: "
	if len(s.table.PartitionBy) > 0 {
		line += fmt.Sprintf("%d of %d partitions, ", len(partitionsRead), len(partitions))
	}
	return line + fmt.Sprintf("%d of %d tablets, %d of %d blocks, %s", counts.tablets, all.Len(), counts.blocks, blocks, mem.FormatSize(counts.bytes))
}

func partitionKey(meta *tablet.Meta) string {
	var key []byte
	for _, value := range meta.Partition {
		key = value.AppendKey(key)
	}
	return string(key)
}

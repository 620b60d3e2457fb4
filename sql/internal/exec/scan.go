package exec

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

// A scan is the blocks of a table that pruning has left. Each is a morsel.
// Columns go by the table's ids here, not the statement's.
type scan struct {
	ctx       context.Context // the statement's, which outlasts a worker's
	run       *run
	meter     *meter.Meter
	table     *schema.Table
	outputs   []expr.ColumnID // or rel.RowID
	terms     []index.Term
	inputs    [][]expr.ColumnID // of each term
	keys      []keyHint
	top       topHint
	rank      rankHint
	measured  []expr.ColumnID
	mayStop   bool
	bestFirst *rel.SortKey
	blocks    []scanBlock
	// planned is what pruning left; read is what was not skipped later on.
	planned scanCounts
	read    struct{ tablets, blocks, bytes atomic.Int64 }
}

type scanCounts struct {
	tablets, blocks int
	bytes           int64
}

type scanTablet struct {
	meta    *tablet.Meta
	reader  *tablet.Reader
	firstID int64 // the row id of its first row
	touched atomic.Bool
}

type scanBlock struct {
	tablet  *scanTablet
	number  int
	pending index.Pending
	// bytes is the metered size of the columns that the block is read for:
	// those yielded, and those of the terms that its bounds leave open.
	bytes int64
}

// rowIDBits is the low part of a row id: the row's number in its tablet. The
// high part is the tablet's place in run.addressed.
const rowIDBits = 32

func (r *run) openScan(ctx context.Context, n *rel.Scan, h hints) (feed, error) {
	s, err := r.planScan(ctx, n, h)
	if err != nil {
		return feed{}, err
	}
	if !h.mayStop {
		if err := s.meter.Expect(s.planned.bytes); err != nil {
			return feed{}, err
		}
	}
	s.meter.ReadTable(r.Catalog.TableByID(n.Table.ID).Tablets.Len(), 0)
	return s.start(), nil
}

// start returns the rows of a scan that has been planned and announced to the meter.
func (s *scan) start() feed {
	if s.bestFirst != nil {
		s.putBestFirst()
	}
	src := newTaskSource(len(s.blocks), s.tasks())
	src.workers = mostWorkers(s.blocks, s.run.Memory.Pool().Limit())
	return watchedFeed(src, len(s.blocks), s.blockRows)
}

// mostWorkers returns how many may read blocks at once. Nothing else counts the
// copies of a large one, which with their garbage take several times its size.
func mostWorkers(blocks []scanBlock, memoryLimit int64) int {
	const largeBytes, copies = 8 << 20, 10
	workers := (len(blocks) + 1) / 2 // a key's rows may lie across two blocks, and need no second worker
	for i := range blocks {
		if size := blocks[i].bytes; size > largeBytes {
			workers = min(workers, int(max(memoryLimit/copies/size, 1)))
		}
	}
	return workers
}

// newScan returns a scan of no blocks yet.
func (r *run) newScan(ctx context.Context, n *rel.Scan, table *schema.Table) *scan {
	s := &scan{ctx: ctx, run: r, meter: r.Meter, table: table}
	for _, at := range n.Output {
		s.outputs = append(s.outputs, n.Sources[at])
	}
	return s
}

// planScan prunes a table. It reads footers but no block.
func (r *run) planScan(ctx context.Context, n *rel.Scan, h hints) (*scan, error) {
	table := r.Catalog.TableByID(n.Table.ID)
	if table == nil {
		return nil, fmt.Errorf("table %q no longer exists", n.Table.Name)
	}
	s := r.newScan(ctx, n, table.Def)
	if n.Table.ID.IsArchive() {
		s.meter = meter.New(settings.Values{}) // information_schema is free
	}
	if r.profile != nil {
		r.profileOf(n).scan = s
	}
	filter, err := s.makeFilter(n, h)
	if err != nil {
		return nil, err
	}
	s.mayStop = h.mayStop
	if err := s.openFooters(ctx, filter, table.Tablets, h.wholeTablet != nil); err != nil {
		return nil, err
	}
	for meta, pending := range filter.Tablets(table.Tablets) {
		if pending == 0 && h.wholeTablet != nil {
			h.wholeTablet(meta)
		} else if err := s.addTablet(ctx, filter, meta, pending); err != nil {
			return nil, err
		}
	}
	s.planned.blocks = len(s.blocks)
	return s, nil
}

func (s *scan) makeFilter(n *rel.Scan, h hints) (*index.Filter, error) {
	conjuncts := s.run.conjuncts(n.Filters, sourcesOf(n))
	if err := s.ctx.Err(); err != nil { // there may be a hundred thousand
		return nil, err
	}
	filter, err := index.NewFilter(s.table, conjuncts, s.run.Pruning)
	if err != nil {
		return nil, err
	}
	s.terms = filter.Terms
	for _, term := range s.terms {
		s.inputs = append(s.inputs, columnsOf(term.Expr))
	}
	if s.run.Pruning {
		s.takeHints(n, h, filter)
	}
	return filter, nil
}

// sourcesOf returns a function that gives the table's id for one of n's.
func sourcesOf(n *rel.Scan) func(expr.ColumnID) expr.ColumnID {
	return func(id expr.ColumnID) expr.ColumnID { return n.Sources[positionOf(n.Cols, id)] }
}

func (s *scan) takeHints(n *rel.Scan, h hints, filter *index.Filter) {
	source := sourcesOf(n)
	for _, key := range h.keys {
		if column := source(key.column); column != rel.RowID {
			s.keys = append(s.keys, keyHint{column, key.keyFilter})
			filter.Restrict(column, key.set)
		}
	}
	for _, id := range h.measured {
		s.measured = append(s.measured, source(id))
	}
	if h.top.threshold != nil {
		key := n.Cols[positionOf(n.Cols, h.top.column)]
		if h.rank = (rankHint{key.Expr(), h.top.threshold}); source(key.ID) != rel.RowID && index.Orderable(key.Type) {
			s.top, h.bestFirst = topHint{source(key.ID), h.top.threshold}, &rel.SortKey{Column: key.ID, Order: h.top.order}
		}
	}
	if key := h.bestFirst; key != nil && source(key.Column) != rel.RowID && index.Orderable(n.Cols[positionOf(n.Cols, key.Column)].Type) {
		s.bestFirst = &rel.SortKey{Column: source(key.Column), Order: key.Order}
	}
	if h.rank.threshold != nil {
		s.rank = rankHint{s.run.renumbered(h.rank.formula, source), h.rank.threshold}
	}
}

func (s *scan) addTablet(ctx context.Context, filter *index.Filter, meta *tablet.Meta, pending index.Pending) error {
	reader, err := s.run.Tablets.Open(ctx, meta)
	if err != nil {
		return err
	}
	t := &scanTablet{meta: meta, reader: reader}
	if slices.Contains(s.outputs, rel.RowID) {
		t.firstID = int64(len(s.run.addressed)) << rowIDBits
		s.run.addressed = append(s.run.addressed, meta)
	}
	before := len(s.blocks)
	var columns []expr.ColumnID
	var columnsFor index.Pending
	for zone, pending := range filter.Blocks(meta, reader, pending) {
		first := zone.Block * tablet.BlockRows
		if meta.Deletes.CountRange(first, first+zone.Rows()) == zone.Rows() {
			continue
		}
		if columns == nil || pending != columnsFor {
			columns, columnsFor = s.columnsRead(columns[:0], pending), pending
		}
		block := scanBlock{tablet: t, number: zone.Block, pending: pending}
		for _, id := range columns {
			block.bytes += zone.Stats(id).Bytes
		}
		s.blocks = append(s.blocks, block)
		s.planned.bytes += block.bytes
	}
	if len(s.blocks) > before {
		s.planned.tablets++
	}
	return ctx.Err()
}

// columnsRead appends the stored columns that a block with these terms pending is read for.
func (s *scan) columnsRead(columns []expr.ColumnID, pending index.Pending) []expr.ColumnID {
	columns = append(columns, s.outputs...)
	for i, inputs := range s.inputs {
		if pending.Has(i) {
			columns = append(columns, inputs...)
		}
	}
	slices.Sort(columns)
	return slices.DeleteFunc(slices.Compact(columns), func(id expr.ColumnID) bool { return id == rel.RowID })
}

func (s *scan) zoneOf(b *scanBlock) index.Zone {
	return index.Zone{Table: s.table, Tablet: b.tablet.meta, Reader: b.tablet.reader, Block: b.number}
}

// putBestFirst orders the blocks by the best value that each may hold, so that
// a top-N's threshold is high at once and rules out most of the rest.
func (s *scan) putBestFirst() {
	type ranked struct {
		scanBlock
		best *vec.Value // nil if it beats every value
	}
	order, null := s.bestFirst.Order, vec.NullValue(vec.UnknownType)
	blocks := make([]ranked, len(s.blocks))
	for i := range s.blocks {
		zone := s.zoneOf(&s.blocks[i])
		blocks[i].scanBlock = s.blocks[i]
		switch stats := zone.Stats(s.bestFirst.Column); {
		case order.NullsFirst && stats.Nulls > 0:
		case stats.Nulls == zone.Rows():
			blocks[i].best = &null
		case !order.Descending:
			blocks[i].best = &stats.Min
		case !stats.NoMax:
			blocks[i].best = &stats.Max
		}
	}
	slices.SortStableFunc(blocks, func(a, b ranked) int {
		switch {
		case a.best == b.best:
			return 0
		case a.best == nil:
			return -1
		case b.best == nil:
			return 1
		case order.Descending && !a.best.Null && !b.best.Null:
			return b.best.Compare(*a.best)
		}
		return a.best.Compare(*b.best)
	})
	for i := range blocks {
		s.blocks[i] = blocks[i].scanBlock
	}
}

// charge pays for a block that is about to be read.
func (s *scan) charge(b *scanBlock) error {
	if err := s.meter.Scan(b.bytes); err != nil {
		return err
	}
	if !b.tablet.touched.Load() && !b.tablet.touched.Swap(true) {
		s.meter.ReadTable(0, 1)
		s.read.tablets.Add(1)
	}
	if s.run.profile != nil {
		s.read.blocks.Add(1)
		s.read.bytes.Add(b.bytes)
	}
	return nil
}

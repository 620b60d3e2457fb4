package exec

import (
	"context"
	"math/bits"
	"slices"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

// A blockReader is one worker's state in a scan. It narrows a mask of a
// block's rows, by encoded values where it can, and decodes only what is left.
type blockReader struct {
	*scan
	tests    []*rowTest
	deferred []*rowTest
	topTest  *rowTest
	topSet   *index.Set
	count    int // blocks read

	block *scanBlock
	zone  index.Zone
	// large has the block's columns that the cache may have no room for, so that each span does not load them again.
	large map[expr.ColumnID]*tablet.Block
	// keep marks the rows still in; there are alive, all from from up to to.
	keep            vec.Bitmap
	alive, from, to int
	mask, extra     vec.Bitmap
	chosen          tablet.Selection
	out             vec.Batch
}

func newBlockReader(s *scan) *blockReader {
	r := &blockReader{scan: s}
	for i, term := range s.terms {
		r.tests = append(r.tests, termTest(s.ctx, s.table, i, term, s.inputs[i]))
	}
	for _, key := range s.keys {
		if test := key.rowTest(); test != nil {
			r.tests = append(r.tests, test)
		}
	}
	if test := s.rank.rowTest(s.ctx, len(s.outputs)); test != nil {
		r.tests = append(r.tests, test)
	}
	return r
}

func (r *blockReader) read(ctx context.Context, morsel int, emit func(*vec.Batch) error) error {
	r.block = &r.blocks[morsel]
	r.zone = r.zoneOf(r.block)
	if !r.beatsThreshold() {
		return nil
	}
	if err := r.charge(r.block); err != nil {
		return err
	}
	r.start()
	defer func() { r.large = nil }()
	if err := r.applyTests(ctx); err != nil {
		return err
	}
	return r.eachSpan(func(from, to, rows int) error {
		if err := r.decode(ctx, &r.out, r.outputs, r.measured, from, to, rows); err != nil {
			return err
		}
		return emit(&r.out)
	})
}

// beatsThreshold reports whether the block may hold a row that a top-N wants.
func (r *blockReader) beatsThreshold() bool {
	if r.top.threshold == nil || r.top.wanted == nil {
		return true
	}
	if r.topSet != r.top.wanted {
		r.topSet, r.topTest = r.top.wanted, thresholdTest(r.table.Column(r.top.column), r.top.wanted)
	}
	return r.topSet.Judge(r.zone.Stats(r.top.column), r.zone.Rows()) != index.None
}

// start marks the block's live rows.
func (r *blockReader) start() {
	rows, first := r.zone.Rows(), r.block.number*tablet.BlockRows
	r.keep, r.alive, r.from, r.to = r.keep.All(rows), rows, 0, rows
	if deletes := r.block.tablet.meta.Deletes; deletes != nil {
		r.mask = r.mask.None(rows)
		deletes.Mask(r.mask, first, first+rows)
		r.keep.AndNot(r.mask)
		r.recount()
	}
}

// window returns the part of keep for the rows from from up to to.
func (r *blockReader) window(from, to int) vec.Bitmap { return r.keep[from/64 : vec.BitmapWords(to)] }

// recount follows a change to keep.
func (r *blockReader) recount() {
	if r.alive = r.window(r.from, r.to).Count(); r.alive == 0 {
		return
	}
	for r.keep[r.from/64] == 0 {
		r.from += 64
	}
	for r.keep[(r.to-1)/64] == 0 {
		r.to = (r.to - 1) / 64 * 64
	}
}

// spanBytes is about the most that a batch of long text should have, since every operator above it may make a copy.
const spanBytes = 16 << 20

// spanRows returns how many of a block's rows make a batch: whole words of a bitmap.
func spanRows(rows int, bytes int64) int {
	if bytes <= spanBytes {
		return vec.BatchRows
	}
	return min(max(int(int64(rows)*spanBytes/bytes)&^63, 64), vec.BatchRows)
}

// eachSpan cuts the block into stretches that have at most a batch of rows left in them.
func (r *blockReader) eachSpan(visit func(from, to, rows int) error) error {
	if r.alive == 0 {
		return nil
	}
	most := spanRows(r.zone.Rows(), r.block.bytes)
	if r.alive <= most {
		return visit(r.from, r.to, r.alive)
	}
	for from := r.from; from < r.to; {
		to := min(from+most, r.to)
		rows := r.window(from, to).Count()
		for to < r.to && rows+bits.OnesCount64(r.keep[to/64]) <= most {
			to, rows = min(to+64, r.to), rows+bits.OnesCount64(r.keep[to/64])
		}
		if rows > 0 {
			if err := visit(from, to, rows); err != nil {
				return err
			}
		}
		from = to
	}
	return nil
}

// load returns the block of a column, or nil if the tablet is older than the column.
func (r *blockReader) load(ctx context.Context, id expr.ColumnID) (*tablet.Block, error) {
	column := r.block.tablet.reader.Column(id)
	if column == nil {
		return nil, nil
	}
	if r.block.bytes <= spanBytes || r.zone.Stats(id).Bytes <= spanBytes {
		return column.Block(ctx, r.block.number)
	}
	if block := r.large[id]; block != nil {
		return block, nil
	}
	block, err := column.Block(ctx, r.block.number)
	if r.large == nil {
		r.large = map[expr.ColumnID]*tablet.Block{}
	}
	r.large[id] = block
	return block, err
}

// decode fills out with the given columns of the rows left in a span. Of those
// that are measured, only the lengths need be right.
func (r *blockReader) decode(ctx context.Context, out *vec.Batch, columns, measured []expr.ColumnID, from, to, rows int) error {
	out.Shape(len(columns))
	out.Rows = rows
	r.chosen.Choose(from, to, r.window(from, to))
	for i, id := range columns {
		if id == rel.RowID {
			r.rowIDs(out.Cols[i], from, to, rows)
			continue
		}
		block, err := r.load(ctx, id)
		switch {
		case err != nil:
		case block == nil:
			column := r.table.Column(id)
			fill := column.Fill
			fill.Type = column.Type
			out.Cols[i].ResetConst(fill, rows)
		case slices.Contains(measured, id):
			err = block.DecodeLengths(out.Cols[i], &r.chosen)
		default:
			err = block.DecodeSelected(out.Cols[i], &r.chosen)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *blockReader) rowIDs(v *vec.Vector, from, to, rows int) {
	v.Reset(vec.BigIntType, rows)
	first, at := r.block.tablet.firstID+int64(r.block.number*tablet.BlockRows+from), 0
	for row := range r.window(from, to).Ones() {
		v.Words[at] = first + int64(row)
		at++
	}
}

package compaction

import (
	"context"
	"iter"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// blocks yields the part of p in each block.
func (p Piece) blocks() iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		for part := p; part.From < p.To; part.From = part.To {
			part.To = min(p.To, (part.From/tablet.BlockRows+1)*tablet.BlockRows)
			if !yield(part) {
				return
			}
		}
	}
}

// A choice says which rows of p to read: it reports true for all, or else
// overwrites keep, which has a bit for each.
type choice func(keep vec.Bitmap, p Piece) (all bool)

func allRows(vec.Bitmap, Piece) bool { return true }

func liveRows(keep vec.Bitmap, p Piece) bool {
	if p.liveRows() == p.To-p.From {
		return true
	}
	p.Tablet.Deletes.Mask(keep, p.From, p.To)
	keep.Not(p.To - p.From)
	return false
}

// onlyRows chooses the given rows, which rise.
func onlyRows(rows []int32) choice {
	return func(keep vec.Bitmap, p Piece) bool {
		clear(keep)
		first, _ := slices.BinarySearch(rows, int32(p.From))
		for _, row := range rows[first:] {
			if int(row) >= p.To {
				break
			}
			keep.Set(int(row) - p.From)
		}
		return false
	}
}

// A pieceReader holds one worker's buffers for reading pieces.
type pieceReader struct {
	chosen        tablet.Selection
	decoded, part vec.Vector
	keep, aligned vec.Bitmap
	buffer        tablet.Buffer
}

type appender interface{ Append(*vec.Vector) }

// read appends the chosen rows of one column of p to dst.
func (r *pieceReader) read(ctx context.Context, dst appender, p Piece, column *schema.Column, choose choice) error {
	defer fetchColumn(ctx, p, column)()
	stored := p.source.Column(column.ID)
	for part := range p.blocks() {
		if err := ctx.Err(); err != nil {
			return err
		}
		rows := part.To - part.From
		r.keep = r.keep.Sized(rows)
		if !choose(r.keep, part) {
			rows = r.keep.Count()
		}
		switch {
		case rows == 0:
			continue
		case stored == nil:
			r.part.ResetConst(fillValue(column), rows)
		default:
			if err := r.decode(ctx, stored, part, rows); err != nil {
				return err
			}
		}
		dst.Append(&r.part)
	}
	return nil
}

func fillValue(column *schema.Column) vec.Value {
	if column.Fill.Type.Kind == vec.Unknown {
		return vec.NullValue(column.Type)
	}
	return column.Fill
}

// decode leaves in r.part so many rows of p, which lies in one block: all, or those that r.keep marks.
func (r *pieceReader) decode(ctx context.Context, stored *tablet.Column, p Piece, rows int) error {
	block, err := r.fetch(ctx, stored, p)
	if err != nil {
		return err
	}
	// A block is decoded from a multiple of 64 rows.
	skip := p.From % 64
	from := p.From%tablet.BlockRows - skip
	to := from + skip + p.To - p.From
	if rows == p.To-p.From {
		if err := block.Decode(&r.decoded, from, to); err != nil {
			return err
		}
		r.part.Slice(&r.decoded, skip, skip+rows)
		return nil
	}
	r.aligned = r.aligned.None(to - from)
	r.aligned.CopyBits(skip, r.keep, 0, p.To-p.From)
	r.chosen.Choose(from, to, r.aligned)
	return block.DecodeSelected(&r.part, &r.chosen)
}

// fetch gives a place in the cache only to a block that many ranges share.
func (r *pieceReader) fetch(ctx context.Context, stored *tablet.Column, p Piece) (*tablet.Block, error) {
	b := p.From / tablet.BlockRows
	if 8*(p.To-p.From) < p.source.BlockRows(b) {
		return stored.Block(ctx, b)
	}
	return stored.BlockOnce(ctx, b, &r.buffer)
}

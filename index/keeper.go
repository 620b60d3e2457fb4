package index

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// tallyShare is the part of the memory limit past which the groups so far
// become a segment. A group may then have a row in several.
const tallyShare = 16

// A Keeper builds and amends the pieces of one table's aggregating indexes. It
// is safe for concurrent use. The segments that it returns are durable, and the
// caller's to commit or remove; when it fails it leaves none.
type Keeper struct {
	Table  *schema.Table
	Store  *tablet.Store
	Memory *mem.Account
	// InlineBelow is the size under which a segment gets no file of its own.
	InlineBelow int
	// Hurried puts off the work that can wait, for a caller that others wait for.
	Hurried bool
}

// Pieces returns a piece of each index for a tablet that is being written. Its
// rows are those of columns that chosen lists, or all if that is nil. columns
// has a place for each of the table's, which may be nil unless an index uses it.
// An index that cannot take the rows gets no piece, so no write fails for it.
func (k *Keeper) Pieces(ctx context.Context, columns *vec.Batch, chosen []int32) ([]tablet.Segment, error) {
	return k.piecesOf(ctx, k.Table.Indexes, rowsInHand(k.Table, columns, chosen))
}

// Missing returns the pieces that m lacks, of the indexes that can take its rows.
func (k *Keeper) Missing(ctx context.Context, m *tablet.Meta) ([]tablet.Segment, error) {
	c, err := openCursor(ctx, k.Store, k.Table, m)
	if err != nil {
		return nil, err
	}
	return k.piecesOf(ctx, slices.DeleteFunc(slices.Clone(k.Table.Indexes), func(x *schema.Index) bool { return m.HasPiece(x.ID) }), c.all)
}

// Lacks reports whether m lacks a piece of any of the table's indexes.
func Lacks(table *schema.Table, m *tablet.Meta) bool {
	return slices.ContainsFunc(table.Indexes, func(x *schema.Index) bool { return !m.HasPiece(x.ID) })
}

// Build returns m's piece of x, or why x cannot take its rows.
func (k *Keeper) Build(ctx context.Context, x *schema.Index, m *tablet.Meta) ([]tablet.Segment, error) {
	c, err := openCursor(ctx, k.Store, k.Table, m)
	if err != nil {
		return nil, err
	}
	return k.piece(ctx, x, c.all)
}

func (k *Keeper) piecesOf(ctx context.Context, indexes []*schema.Index, rows rowSource) (all []tablet.Segment, _ error) {
	for _, x := range indexes {
		piece, err := k.piece(ctx, x, rows)
		if err != nil && !isUnfit(err) {
			return nil, k.abandon(ctx, all, err)
		}
		all = append(all, piece...)
	}
	return all, nil
}

func isUnfit(err error) bool { return errors.As(err, new(unfitError)) }

// abandon removes segments, and returns the cause.
func (k *Keeper) abandon(ctx context.Context, segments []tablet.Segment, cause error) error {
	if err := k.Store.Remove(ctx, tablet.TabletsOf(segments)...); err != nil {
		return errors.Join(cause, err)
	}
	return cause
}

func (k *Keeper) piece(ctx context.Context, x *schema.Index, rows rowSource) (piece []tablet.Segment, _ error) {
	parts, err := Parts(x)
	if err != nil {
		return nil, err
	}
	for _, p := range parts {
		if err := k.buildPart(ctx, p, rows, &piece); err != nil {
			return nil, k.abandon(ctx, piece, err)
		}
	}
	return piece, nil
}

// buildPart adds the segments of one part to piece.
func (k *Keeper) buildPart(ctx context.Context, p *Part, rows rowSource, piece *[]tablet.Segment) error {
	lease := k.Memory.Lease()
	defer lease.Release()
	inputs, t := newEvaluation(slices.Concat(p.Keys, p.arguments())), newTally(p)
	flush := func() error {
		groups, err := t.finish(ctx)
		if err != nil {
			return err
		}
		return k.write(ctx, p, groups, piece)
	}
	err := rows(ctx, inputs.columns, func(in *vec.Batch) (err error) {
		if in, err = inputs.run(in); err != nil {
			return err
		}
		if err := t.addRows(in); err != nil {
			return err
		}
		if size := t.memorySize(); size <= k.Memory.Pool().Limit()/tallyShare && lease.Resize(size) == nil {
			return nil
		}
		err = flush()
		t = newTally(p)
		return err
	})
	if err != nil || t.groups.Len() == 0 {
		return err
	}
	return flush()
}

// write sorts groups, and adds them to segments as one more.
func (k *Keeper) write(ctx context.Context, p *Part, groups *vec.Batch, segments *[]tablet.Segment) error {
	keys := groups.Cols[:len(p.Keys)]
	order, err := orderOf(ctx, keys, groups.Rows)
	if err != nil {
		return err
	}
	w := k.Store.NewWriter(tablet.Layout{Rows: groups.Rows, Effort: tablet.Compact, InlineBelow: k.InlineBelow})
	defer w.Abort()
	w.SetKeys(keys, order)
	for i, values := range groups.Cols {
		if err := w.WriteColumn(ctx, p.Table.Columns[i].ID, values, order); err != nil {
			return err
		}
	}
	m, err := w.Finish(ctx)
	if err == nil {
		*segments = append(*segments, tablet.Segment{Index: p.Index.ID, Part: p.Number, Rows: m})
	}
	return err
}

// orderOf returns the order of rows by keys, or nil if they are in it.
func orderOf(ctx context.Context, keys []*vec.Vector, rows int) ([]int32, error) {
	if len(keys) == 0 || rows == 1 {
		return nil, nil
	}
	by := make([]sorting.Key, len(keys))
	for i, values := range keys {
		by[i].Values = values
	}
	order, sorted, err := new(sorting.Sorter).Sort(ctx, by, rows)
	if sorted {
		return nil, err
	}
	return order, err
}

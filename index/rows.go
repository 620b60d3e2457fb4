package index

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// A rowSource hands visit the given columns of its rows, a batch at a time.
type rowSource func(ctx context.Context, columns []expr.ColumnID, visit func(*vec.Batch) error) error

// A hand is rows in memory: those of columns that chosen lists, or all if it is
// nil. columns has a place for each of the table's.
type hand struct {
	table   *schema.Table
	columns *vec.Batch
	chosen  []int32
}

func (h hand) len() int {
	if h.chosen != nil {
		return len(h.chosen)
	}
	return h.columns.Rows
}

// pick returns h's rows at the given places, in that order.
func (h hand) pick(places []int32) hand {
	if h.chosen != nil {
		places = slices.Clone(places)
		for i, place := range places {
			places[i] = h.chosen[place]
		}
	}
	return hand{h.table, h.columns, places}
}

// slice returns h's rows from from up to to.
func (h hand) slice(from, to int) hand {
	if h.chosen != nil {
		return hand{h.table, h.columns, h.chosen[from:to]}
	}
	some := &vec.Batch{Cols: make([]*vec.Vector, len(h.columns.Cols)), Rows: to - from}
	for i, values := range h.columns.Cols {
		if values != nil {
			some.Cols[i] = new(vec.Vector)
			some.Cols[i].Slice(values, from, to)
		}
	}
	return hand{h.table, some, nil}
}

// all is the hand as a rowSource.
func (h hand) all(ctx context.Context, ids []expr.ColumnID, visit func(*vec.Batch) error) error {
	all, rows := vec.Batch{Rows: h.columns.Rows}, h.len()
	for _, id := range ids {
		all.Cols = append(all.Cols, h.columns.Cols[h.table.Position(id)])
	}
	var batch vec.Batch
	for from := 0; from < rows && ctx.Err() == nil; from += vec.BatchRows {
		if to := min(from+vec.BatchRows, rows); h.chosen == nil {
			batch.Slice(&all, from, to)
		} else {
			batch.Gather(&all, h.chosen[from:to])
		}
		if err := visit(&batch); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// evaluate hands visit the values of exprs, a batch at a time.
func (h hand) evaluate(ctx context.Context, exprs []*expr.Expr, visit func(*vec.Batch) error) error {
	e := newEvaluation(exprs)
	return h.all(ctx, e.columns, func(in *vec.Batch) error {
		out, err := e.run(in)
		if err != nil {
			return err
		}
		return visit(out)
	})
}

// A cursor reads some rows of a tablet, a block at a time.
type cursor struct {
	Zone
	// only, if not nil, is the rows to read. Else they are the live ones.
	only *tablet.DeleteLog
	// keep marks the rows of the block that are still of interest.
	keep    vec.Bitmap
	vectors []*vec.Vector
	chosen  tablet.Selection
	batch   vec.Batch
}

func openCursor(ctx context.Context, store *tablet.Store, table *schema.Table, m *tablet.Meta) (*cursor, error) {
	reader, err := store.Open(ctx, m)
	return &cursor{Zone: Zone{Table: table, Tablet: m, Reader: reader}}, err
}

// eachBlock stops at each block that has rows to read and of which cond may hold.
func (c *cursor) eachBlock(ctx context.Context, cond condition, visit func() error) error {
	for c.Block = 0; c.Block < c.Reader.Blocks() && ctx.Err() == nil; c.Block++ {
		from, rows := c.Block*tablet.BlockRows, c.Rows()
		if c.only != nil && c.only.CountRange(from, from+rows) == 0 || cond.judge(&c.Zone) == None {
			continue
		}
		if c.keep = c.keep.Sized(rows); c.only != nil {
			c.only.Mask(c.keep, from, from+rows)
		} else {
			c.Tablet.Deletes.Mask(c.keep, from, from+rows)
			c.keep.Not(rows)
		}
		if !c.keep.Any() {
			continue
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// load returns the block of a column, or nil if the tablet is older than the column.
func (c *cursor) load(ctx context.Context, id expr.ColumnID) (*tablet.Block, error) {
	if column := c.Reader.Column(id); column != nil {
		return column.Block(ctx, c.Block)
	}
	return nil, nil
}

// decode returns the given columns of the rows that keep marks, valid until the next call.
func (c *cursor) decode(ctx context.Context, columns []expr.ColumnID) (*vec.Batch, error) {
	for len(c.vectors) < len(columns) {
		c.vectors = append(c.vectors, new(vec.Vector))
	}
	c.batch = vec.Batch{Cols: c.vectors[:len(columns)], Rows: c.keep.Count()}
	c.chosen.Choose(0, c.Rows(), c.keep)
	for i, id := range columns {
		block, err := c.load(ctx, id)
		if err != nil {
			return nil, err
		}
		if block == nil {
			column := c.Table.Column(id)
			fill := column.Fill
			fill.Type = column.Type
			c.batch.Cols[i].ResetConst(fill, c.batch.Rows)
		} else if err := block.DecodeSelected(c.batch.Cols[i], &c.chosen); err != nil {
			return nil, err
		}
	}
	return &c.batch, nil
}

// evaluate returns e for the rows that keep marks.
func (c *cursor) evaluate(ctx context.Context, e *evaluation) (*vec.Batch, error) {
	in, err := c.decode(ctx, e.columns)
	if err != nil {
		return nil, err
	}
	return e.run(in)
}

// all is the cursor as a rowSource.
func (c *cursor) all(ctx context.Context, columns []expr.ColumnID, visit func(*vec.Batch) error) error {
	defer c.fetch(ctx, columns)()
	return c.eachBlock(ctx, unknown, func() error {
		batch, err := c.decode(ctx, columns)
		if err != nil {
			return err
		}
		return visit(batch)
	})
}

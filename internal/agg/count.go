package agg

import (
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/vec"
)

// bindCount takes no argument for count(*). Those after the first only tell rows apart under DISTINCT.
func bindCount(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	if len(args) != 1 {
		return args, vec.BigIntType, nil
	}
	args, _, err := bindAny(args)
	return args, vec.BigIntType, err
}

type count struct {
	counts []int64
	flat   vec.Vector
}

func newCount(*Call) State { return new(count) }

// Add counts every row, which a batch does once for all its counts, and then
// takes the NULLs away.
func (c *count) Add(rows *group.Rows, inputs []*vec.Vector) error {
	c.counts = pages.GrowZeros(c.counts, rows.Groups)
	rows.CountInto(c.counts)
	if len(inputs) == 0 || inputs[0].Nulls == nil {
		return nil
	}
	nulls := inputs[0].Flat(&c.flat).Nulls
	if rows.Groups == 1 {
		c.counts[0] -= int64(nulls.Count())
		return nil
	}
	ids := rows.IDs()
	for row := range nulls.Ones() {
		c.counts[ids[row]]--
	}
	return nil
}

func (c *count) Merge(rows *group.Rows, partial []*vec.Vector) error {
	c.counts = pages.GrowZeros(c.counts, rows.Groups)
	addWords(c.counts, rows, partial[0].Flat(&c.flat).Words)
	return nil
}

func (c *count) Partial(groups int) []*vec.Vector {
	c.counts = pages.GrowZeros(c.counts, groups)
	return []*vec.Vector{{Type: vec.BigIntType, Words: c.counts}}
}

func (c *count) Result(_ context.Context, groups int) (*vec.Vector, error) {
	return c.Partial(groups)[0], nil
}

func (c *count) Reset() { c.counts = c.counts[:0] }

func (c *count) Release() { c.counts = pages.Release(c.counts) }

func (c *count) MemorySize() int64 { return int64(8 * cap(c.counts)) }

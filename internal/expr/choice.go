package expr

import (
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A choice is CASE or COALESCE: each row takes its value from one branch.
type choice struct {
	expr     *Expr
	branches []branch
	// labels is the dictionary of a CASE whose results are all constant text,
	// which grouping and comparing then handle by their codes.
	labels *vec.Vector

	open, taken, nulls vec.Bitmap
	rows, counting     []int32
	flat, out, masked  vec.Vector
	held               int64
}

func newChoice(n *node) *choice {
	c := &choice{expr: n.expr, branches: branchesOf(n.args)}
	if n.expr.Op != OpCase || !n.expr.Type.IsBytes() {
		return c
	}
	labels := vec.New(n.expr.Type)
	for arm := range slices.Chunk(n.expr.Args, 2) {
		result := arm[len(arm)-1]
		if !result.IsConst() {
			return c
		}
		labels.AppendValue(vec.Value{Type: result.Type, Str: result.Value.Str})
	}
	c.labels = labels
	return c
}

func (c *choice) produce(f *frame) (v *vec.Vector, err error) {
	c.open = c.open.All(f.rows)
	if c.labels != nil {
		c.out.ResetDict(c.labels, f.rows)
	} else {
		c.out.Reset(c.expr.Type, f.rows)
	}
	if c.expr.Op == OpCase {
		v, err = c.produceCase(f)
	} else {
		v, err = c.produceCoalesce(f)
	}
	if err == nil && c.expr.Type.IsBytes() {
		f.count(&c.out)
		err = f.hold(&c.held, c.out.MemorySize())
	}
	return v, err
}

// prefill gives all rows the word of ELSE, if that is known. Most rows usually keep it.
func (c *choice) prefill() bool {
	switch otherwise := c.expr.Args[len(c.expr.Args)-1]; {
	case c.labels != nil:
		simd.Fill(c.out.Words, int64(c.labels.Len()-1))
	case otherwise.IsConst() && c.out.Hi == nil && otherwise.Value.Str == "" && digitsOf(otherwise.Value).IsInt64():
		simd.Fill(c.out.Words, otherwise.Value.Word)
	default:
		return false
	}
	return true
}

func (c *choice) produceCase(f *frame) (*vec.Vector, error) {
	prefilled := c.prefill()
	for i := 0; c.open.Any(); i += 2 {
		if prefilled && i+1 == len(c.branches) {
			if c.expr.Args[i].Value.Null {
				c.markNull(c.open)
			}
			break
		}
		c.taken = append(c.taken[:0], c.open...)
		result := &c.branches[i]
		if i+1 < len(c.branches) {
			t, err := c.branches[i].test(f, c.open)
			if err != nil {
				return nil, err
			}
			c.taken.And(t.yes)
			result = &c.branches[i+1]
		}
		count := c.taken.Count()
		if count == 0 {
			continue
		}
		c.open.AndNot(c.taken)
		if c.labels != nil {
			c.fill(int64(i/2), result.node.expr.Value.Null)
			continue
		}
		v, packed, err := result.value(f, c.taken)
		if err != nil || count == f.rows {
			return v, err
		}
		if args := c.expr.Args; i == 0 && len(args) == 3 && args[2].isNullConst() && !packed && !v.IsConst() {
			return c.withOpenNull(v), nil
		}
		if err := c.place(v, packed); err != nil {
			return nil, err
		}
	}
	return &c.out, nil
}

// withOpenNull shows v with NULL in the open rows, so that nothing is copied and a dictionary stays one.
func (c *choice) withOpenNull(v *vec.Vector) *vec.Vector {
	c.masked.Alias(v)
	nulls := c.masked.MakeNullable()
	nulls.Or(v.Nulls)
	nulls.Or(c.open)
	return &c.masked
}

func (c *choice) produceCoalesce(f *frame) (*vec.Vector, error) {
	for i := 0; c.open.Any(); i++ {
		count := c.open.Count()
		v, packed, err := c.branches[i].value(f, c.open)
		if err != nil {
			return nil, err
		}
		c.taken = append(c.taken[:0], c.open...)
		c.nulls = nullsOf(c.nulls, v, v.Len())
		switch {
		case i+1 == len(c.branches):
			clear(c.open)
		case packed:
			c.open.Narrow(c.nulls)
		default:
			c.open.And(c.nulls)
		}
		if count == f.rows && !c.open.Any() {
			return v, nil
		}
		// Rows that stay open are placed too, as NULLs, for a later branch to overwrite.
		if c.out.Nulls != nil {
			c.out.Nulls.AndNot(c.taken)
		}
		if err := c.place(v, packed); err != nil {
			return nil, err
		}
	}
	return &c.out, nil
}

// fill gives the taken rows one word.
func (c *choice) fill(word int64, null bool) {
	c.rows = c.taken.Positions(c.rows)
	words := c.out.Words
	for _, row := range c.rows {
		words[row] = word
	}
	if null {
		c.markNull(c.taken)
	}
}

func (c *choice) markNull(rows vec.Bitmap) {
	if c.out.Nulls == nil {
		c.out.MakeNullable()
	}
	c.out.Nulls.Or(rows)
}

// place gives the taken rows their values from v, which if packed has only those rows.
func (c *choice) place(v *vec.Vector, packed bool) error {
	out := &c.out
	if v.IsConst() && v.Hi == nil && out.Hi == nil {
		word := v.Words[0]
		if out.Type.IsBytes() {
			word = vec.View(len(out.Data), len(v.Bytes(0)))
			copy(out.GrowData(len(v.Bytes(0))), v.Bytes(0))
		}
		c.fill(word, v.IsNull(0))
		return nil
	}
	v = v.Flat(&c.flat)
	c.rows = c.taken.Positions(c.rows)
	sources := c.rows
	if packed {
		for len(c.counting) < len(c.rows) {
			c.counting = append(c.counting, int32(len(c.counting)))
		}
		sources = c.counting[:len(c.rows)]
	}
	if v.Nulls != nil {
		c.nulls = append(c.nulls[:0], c.taken...)
		if packed {
			c.nulls.Narrow(v.Nulls)
		} else {
			c.nulls.And(v.Nulls)
		}
		c.markNull(c.nulls)
	}
	return scatter(out, c.rows, v, sources)
}

// scatter copies row sources[i] of src to row rows[i] of dst. Both are flat.
func scatter(dst *vec.Vector, rows []int32, src *vec.Vector, sources []int32) error {
	sources = sources[:len(rows)]
	switch {
	case dst.Type.IsBytes():
		for i, row := range rows {
			if dst.SetBytes(int(row), src.Bytes(int(sources[i]))); len(dst.Data) > maxBatchBytes {
				return errBatchBytes
			}
		}
	case dst.Hi != nil || src.Hi != nil:
		for i, row := range rows {
			dst.SetDigits(int(row), src.Digits(int(sources[i])))
		}
	default:
		to, from := dst.Words, src.Words
		for i, row := range rows {
			to[row] = from[sources[i]]
		}
	}
	return nil
}

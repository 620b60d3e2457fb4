package parquet

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

var errLevels = errors.New("the levels do not fit the schema")

// A cursor walks the entries of one leaf: its values, NULLs and empty lists.
type cursor struct {
	columnReader
	unread int64 // entries of the chunk after those below

	repetitions, definitions []int64
	at                       int
	values                   *vec.Vector
	value                    int
	failure                  error // of the value after values, if they end early
}

// A nestedReader puts the leaves of a list, map or struct together again as
// JSON text. Its first failure sticks, and makes every later step do nothing.
type nestedReader struct {
	root    *node
	budget  *input.Budget
	cursors []cursor
	size    int64 // counted in budget

	out      vec.Vector
	json     []byte
	rowStart int
	key      []byte

	bad error // a value that cannot be read
	err error
}

func (r *nestedReader) start(col *column, at *position) {
	r.root, r.budget = col.tree, at.budget
	r.cursors = vec.Extend(r.cursors, len(r.root.leaves))
	for i, leaf := range r.root.leaves {
		c := &r.cursors[i]
		c.start(leaf, at)
		c.unread, c.definitions, c.at = at.group.chunks[leaf.leaf].entries, c.definitions[:0], 0
	}
}

func (r *nestedReader) available(context.Context, int64) (int, error) { return vec.BatchRows, nil }

func (r *nestedReader) read(ctx context.Context, n int) (*vec.Vector, *badRow, error) {
	r.out.Reset(vec.TextType, n)
	r.json, r.bad, r.err = r.out.Data, nil, nil
	for row := range n {
		r.rowStart = len(r.json)
		for i := range r.cursors {
			if c := &r.cursors[i]; r.need(ctx, c) && c.repetitions[c.at] != 0 {
				r.err = c.damage(errLevels)
			}
		}
		if r.writeField(ctx, r.root); !r.checkSize() {
			if r.err != nil {
				return nil, nil, r.err
			}
			return nil, &badRow{row, r.bad}, nil
		}
		if string(r.json[r.rowStart:]) == "null" {
			r.json = r.json[:r.rowStart]
			r.out.SetNull(row)
		}
		r.out.Words[row] = vec.View(r.rowStart, len(r.json)-r.rowStart)
	}
	r.out.OwnData(r.json)
	return &r.out, nil, nil
}

func (r *nestedReader) ok() bool { return r.err == nil && r.bad == nil }

// checkSize keeps the text within the limits, and reports whether all is well.
func (r *nestedReader) checkSize() bool {
	switch {
	case !r.ok():
	case len(r.json)-r.rowStart > maxValueBytes:
		r.bad = errLongValue
	default:
		r.err = r.budget.Raise(&r.size, int64(cap(r.json)+len(r.cursors)*2*vectorBytes))
	}
	return r.ok()
}

// has reports whether c stands at an entry, and reads more if it must.
func (r *nestedReader) has(ctx context.Context, c *cursor) bool {
	if r.ok() && c.at == len(c.definitions) && c.unread > 0 {
		r.err = c.fill(ctx)
	}
	return r.ok() && c.at < len(c.definitions)
}

// need is has for an entry that must be there.
func (r *nestedReader) need(ctx context.Context, c *cursor) bool {
	if !r.has(ctx, c) && r.ok() {
		r.err = c.damage(errLevels)
	}
	return r.ok()
}

func (c *cursor) fill(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	n, err := c.available(ctx, c.unread)
	if err != nil {
		return err
	}
	n = min(n, vec.BatchRows)
	c.left, c.unread, c.at, c.value = c.left-n, c.unread-int64(n), 0, 0
	c.repetitions, c.definitions = vec.Resize(c.repetitions, n), vec.Resize(c.definitions, n)
	most := c.col.levels
	if err := errors.Join(c.repetitionRuns.readUpTo(c.repetitions, most.repetition), c.definitionRuns.readUpTo(c.definitions, most.definition)); err != nil {
		return c.damage(err)
	}
	c.present = c.present.Sized(n)
	simd.Between(c.present, c.definitions, most.definition, most.definition)
	var bad *badRow
	if c.values, bad, err = c.readValues(c.present.Count()); bad == nil {
		c.failure = nil
		return err
	}
	// Keep the values before the bad one, so that it fails in its own row.
	c.stored.Words, c.failure = c.stored.Words[:bad.row], bad.cause
	c.values, _ = c.col.finish(&c.refined, &c.stored)
	return nil
}

func (r *nestedReader) cursorsOf(n *node) []cursor {
	return r.cursors[n.first-r.root.first:][:len(n.leaves)]
}

// absent reports whether n is NULL or has no element here, and if so passes
// over the one entry by which each of its leaves says that.
func (r *nestedReader) absent(ctx context.Context, n *node) bool {
	cursors := r.cursorsOf(n)
	if first := &cursors[0]; r.need(ctx, first) && first.definitions[first.at] >= n.levels.definition {
		return false
	}
	for i := range cursors {
		if c := &cursors[i]; r.need(ctx, c) {
			if c.definitions[c.at] >= n.levels.definition {
				r.err = c.damage(errLevels)
			}
			c.at++
		}
	}
	return true
}

// writeField writes what n has in the current value of its parent.
func (r *nestedReader) writeField(ctx context.Context, n *node) {
	absent := r.absent(ctx, n)
	switch {
	case !n.repeated && absent:
		r.json = append(r.json, "null"...)
		return
	case !n.repeated:
		r.writeValue(ctx, n)
		return
	}
	brackets := "[]"
	if n.shape == entry {
		brackets = "{}"
	}
	r.json = append(r.json, brackets[0])
	for first := &r.cursorsOf(n)[0]; !absent; r.json = append(r.json, ',') {
		r.writeValue(ctx, n)
		if !r.checkSize() || !r.has(ctx, first) || first.repetitions[first.at] != n.levels.repetition {
			break
		}
	}
	r.json = append(r.json, brackets[1])
}

// writeValue writes one occurrence of n, which is there.
func (r *nestedReader) writeValue(ctx context.Context, n *node) {
	switch n.shape {
	case scalar:
		r.writeScalar(&r.cursorsOf(n)[0])
	case wrapper:
		r.writeField(ctx, n.children[0])
	case entry:
		start := len(r.json)
		if r.writeField(ctx, n.children[0]); r.ok() && r.json[start] != '"' {
			r.key = append(r.key[:0], r.json[start:]...)
			r.json = output.AppendJSONString(r.json[:start], r.key)
		}
		r.json = append(r.json, ':')
		r.writeField(ctx, n.children[1])
	case object:
		separator := byte('{')
		for _, child := range n.children {
			r.json = append(output.AppendJSONString(append(r.json, separator), []byte(child.name)), ':')
			r.writeField(ctx, child)
			separator = ','
		}
		r.json = append(r.json, '}')
	}
}

func (r *nestedReader) writeScalar(c *cursor) {
	switch {
	case !c.present.Get(c.at):
		r.err = c.damage(errLevels)
	case c.value == c.values.Len():
		r.bad = c.failure
	case c.values.Type.Kind == vec.Bytea:
		values, row := c.values.Locate(c.value)
		r.json = appendEscapedBytes(r.json, values.Bytes(row))
		r.checkSize()
	default:
		r.json = output.AppendJSON(r.json, c.values, c.value)
		r.checkSize()
	}
	c.at++
	c.value++
}

// appendEscapedBytes appends a JSON string in which printable ASCII stands for
// itself and any other byte is \xFF, as DuckDB has it. Old writers do not mark
// their strings as such, and inside a nested value no declared type can.
func appendEscapedBytes(dst, value []byte) []byte {
	const hex = "0123456789ABCDEF"
	dst = append(dst, '"')
	for _, b := range value {
		if b < ' ' || b > '~' || b == '\\' || b == '"' || b == '\'' {
			dst = append(dst, '\\', '\\', 'x', hex[b>>4], hex[b&15])
		} else {
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}

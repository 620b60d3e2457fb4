package parquet

import (
	"context"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A badRow is a value that cannot be read, by its row in the batch.
type badRow struct {
	row   int
	cause error
}

// A columnReader turns the pages of one chunk after another into vectors.
type columnReader struct {
	col                            *column
	budget                         *input.Budget
	pages                          pageReader
	repetitionRuns, definitionRuns hybrid
	values                         valueReader
	left                           int // rows of the current page

	// dict is the chunk's dictionary, refined. If an entry is bad, or there is
	// none, it is nil and rows are refined one by one out of storedDict, so
	// that the error has a row and an unused entry does no harm.
	dict, storedDict *vec.Vector
	dictBytes        int64

	stored, refined, out vec.Vector
	present              vec.Bitmap
}

func (r *columnReader) start(col *column, at *position) {
	r.col, r.budget, r.left, r.dict, r.storedDict = col, at.budget, 0, nil, nil
	r.pages.budget, r.values.budget, r.values.col = r.budget, r.budget, col
	r.pages.start(at, at.group.chunks[col.leaf])
}

// damage places an error met in the current page.
func (r *columnReader) damage(err error) error {
	if errors.Is(err, fault.ErrLimit) {
		return fmt.Errorf("%s, column %q: %w", r.pages.file.Name, r.col.name, err)
	}
	return r.pages.damagef("column %q: %w", r.col.name, err)
}

// available returns how many rows one read can give: at least one, of the
// rowsLeft that the row group still has.
func (r *columnReader) available(ctx context.Context, rowsLeft int64) (int, error) {
	for r.left == 0 {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		p, err := r.pages.read(r.col.levels)
		switch {
		case err != nil:
			return 0, err
		case p.dictionary:
			err = r.setDictionary(p)
		case int64(p.count) > rowsLeft:
			err = errors.New("the page has more rows than its row group")
		case p.count > 0:
			r.left = p.count
			r.repetitionRuns = levelRuns(p.repetitions, r.col.levels.repetition)
			r.definitionRuns = levelRuns(p.definitions, r.col.levels.definition)
			err = r.values.start(p.encoding, p.values, p.count)
		}
		if errors.Is(err, errEncoding) {
			return 0, r.pages.unsupported(fmt.Sprintf("in column %q, the encoding", r.col.name), p.encoding)
		}
		if err != nil {
			return 0, r.damage(err)
		}
	}
	return r.left, nil
}

// setDictionary builds the dictionary in new memory, since consumers may keep it.
func (r *columnReader) setDictionary(p page) error {
	if p.count > 8*len(p.values) {
		return errShortPage
	}
	if err := r.budget.Raise(&r.dictBytes, 24*int64(p.count)+int64(len(p.values))); err != nil {
		return err
	}
	stored := new(vec.Vector)
	stored.Reset(r.col.storedType(), p.count)
	if err := r.values.start(format.Plain, p.values, p.count); err != nil {
		return err
	}
	if err := r.values.read(stored.Words); err != nil {
		return err
	}
	if r.col.storesBytes() {
		stored.Data = append(make([]byte, 0, len(p.values)+simd.Padding), p.values...)
	}
	r.storedDict, r.dict = stored, nil
	if dict, bad := r.col.finish(new(vec.Vector), stored); bad == nil && p.count > 0 {
		r.dict = dict
	}
	return nil
}

// storedType is the layout of c's values before they are refined.
func (c *column) storedType() vec.Type {
	switch {
	case c.refine == nil:
		return c.typ
	case c.storesBytes():
		return vec.ByteaType
	}
	return vec.BigIntType
}

// finish returns stored values as c's type, in scratch if they need refining.
func (c *column) finish(scratch, stored *vec.Vector) (*vec.Vector, *badRow) {
	if c.refine == nil {
		return stored, nil
	}
	scratch.Reset(c.typ, len(stored.Words))
	if row, err := c.refine(scratch, stored); err != nil {
		return nil, &badRow{row, err}
	}
	return scratch, nil
}

// read returns the next n rows, which are available. They last until the next call.
func (r *columnReader) read(_ context.Context, n int) (*vec.Vector, *badRow, error) {
	r.left -= n
	count, err := r.readLevels(n)
	if err != nil {
		return nil, nil, r.damage(err)
	}
	values, bad, err := r.readValues(count)
	switch {
	case count == n || err != nil:
		return values, bad, err
	case bad != nil:
		bad.row = int(r.present.Positions(nil)[bad.row])
		return nil, bad, nil
	}
	r.spread(values, n)
	return &r.out, nil, nil
}

// readLevels returns how many of the next n rows are not NULL. Unless all
// are, it marks them in r.present.
func (r *columnReader) readLevels(n int) (int, error) {
	if r.col.levels.definition == 0 {
		return n, nil
	}
	if all, err := r.definitionRuns.skipRepeats(1, n); all || err != nil {
		return n, err
	}
	r.out.Reset(vec.BigIntType, n)
	if err := r.definitionRuns.readUpTo(r.out.Words, 1); err != nil {
		return 0, err
	}
	r.present = r.present.Sized(n)
	simd.Between(r.present, r.out.Words, 1, 1)
	return r.present.Count(), nil
}

// readValues returns the page's next count values that are not NULL.
func (r *columnReader) readValues(count int) (*vec.Vector, *badRow, error) {
	if err := r.readStored(count); err != nil {
		return nil, nil, r.damage(err)
	}
	if r.stored.Dict != nil {
		return &r.stored, nil, nil
	}
	values, bad := r.col.finish(&r.refined, &r.stored)
	return values, bad, nil
}

// readStored leaves count values in r.stored: as codes of r.dict, or unrefined.
func (r *columnReader) readStored(count int) error {
	stored := &r.stored
	stored.Reset(r.col.storedType(), count)
	if err := r.values.read(stored.Words); err != nil || count == 0 {
		return err
	}
	switch {
	case !r.values.coded:
		if r.col.storesBytes() {
			stored.Data = r.values.data
		}
	case r.storedDict == nil || outside(stored.Words, 0, int64(r.storedDict.Len()-1)) >= 0:
		return errors.New("a code is not in the dictionary")
	case r.dict != nil:
		stored.Type, stored.Dict = r.dict.Type, r.dict
	default:
		simd.Lookup(stored.Words, r.storedDict.Words, stored.Words)
		stored.Data = r.storedDict.Data
	}
	return nil
}

// spread makes r.out n rows: values at those present, and NULL between.
func (r *columnReader) spread(values *vec.Vector, n int) {
	out := &r.out
	if values.Dict != nil {
		out.ResetDict(values.Dict, n)
	} else {
		out.Reset(values.Type, n)
		out.Data = values.Data
	}
	scatter(out.Words, values.Words, r.present)
	if values.Hi != nil {
		out.MakeWide()
		scatter(out.Hi, values.Hi, r.present)
	}
	copy(out.MakeNullable(), r.present)
	out.Nulls.Not(n)
}

func scatter(dst, src []int64, present vec.Bitmap) {
	clear(dst)
	next := 0
	for row := range present.Ones() {
		dst[row] = src[next]
		next++
	}
}

package convert

import (
	"errors"
	"fmt"
	"math"
	"time"
	"unicode/utf8"
	"unsafe"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// batchBytes bounds a batch's words, and apart from them its text, so that
// wide rows too stay in the processor's cache until they are handed over.
const batchBytes = 256 << 10

// Rows gathers rows of Go values into batches.
type Rows struct {
	columns  []column
	batch    *vec.Batch // its vectors have capacity rows, of which Rows are set
	capacity int
	bytes    int // of text
}

// A column takes Go values into one vector. Its methods for the usual pairs of
// types report whether they stored the value. If not,
// assign, which converts as INSERT does, either stores it or says why not.
type column struct {
	name    string
	typ     vec.Type
	notNull bool
	// An integer from lo to hi is stored times factor; the range is empty for other types.
	lo, hi, factor int64

	values *vec.Vector
	bytes  *int
}

// NewRows returns no rows yet of the given columns.
func NewRows(columns []schema.Column) *Rows {
	r := &Rows{capacity: min(vec.BatchRows, batchBytes/8/len(columns))}
	types := make([]vec.Type, len(columns))
	for i, def := range columns {
		c := column{name: def.Name, typ: def.Type, notNull: def.NotNull, lo: 1, factor: 1, bytes: &r.bytes}
		switch t := def.Type; {
		case t.Kind == vec.Numeric && t.Scale <= vec.NarrowPrecision:
			c.factor = int64(vec.Pow10(int(t.Scale)).Lo)
		case t.IsTimestamp():
			c.factor = int64(vec.Pow10(6 - int(t.Precision)).Lo)
		case !t.IsInteger():
			c.factor = 0
		}
		if lo, hi := def.Type.Range(); c.factor > 0 {
			c.lo, c.hi = lo/c.factor, hi/c.factor
		}
		r.columns, types[i] = append(r.columns, c), def.Type
	}
	r.begin(vec.NewBatch(types...))
	return r
}

func (r *Rows) begin(batch *vec.Batch) {
	r.batch, r.bytes, batch.Rows = batch, 0, 0
	for i, values := range batch.Cols {
		values.Reset(values.Type, r.capacity)
		r.columns[i].values = values
	}
}

// Full reports whether HandOver is due.
func (r *Rows) Full() bool { return r.batch.Rows == r.capacity || r.bytes >= batchBytes }

// HandOver gives the rows so far, if there are any, to take, which returns a
// batch to go on with. After a failure r is of no more use.
func (r *Rows) HandOver(take func(*vec.Batch) (*vec.Batch, error)) error {
	if r.batch == nil || r.batch.Rows == 0 {
		return nil
	}
	batch, n := r.batch, r.batch.Rows
	for _, v := range batch.Cols {
		v.Words = v.Words[:n]
		if v.Hi != nil {
			v.Hi = v.Hi[:n]
		}
		if v.Nulls != nil {
			v.Nulls = v.Nulls[:vec.BitmapWords(n)]
		}
	}
	r.batch = nil
	next, err := take(batch)
	if err == nil {
		r.begin(next)
	}
	return err
}

// Append adds a row, or none of it. The values do not escape to the heap.
func (r *Rows) Append(values []any) error {
	if len(values) != len(r.columns) {
		return fmt.Errorf("the row has %d values, but the table has %d columns", len(values), len(r.columns))
	}
	row := r.batch.Rows
	for i := range values {
		c := &r.columns[i]
		if c.setUsual(row, values[i]) {
			continue
		}
		if err := c.setAny(row, values[i]); err != nil {
			r.undo(row)
			return fmt.Errorf("column %q: %w", c.name, err)
		}
	}
	r.batch.Rows++
	return nil
}

// undo takes back a row that is partly set. Each view, a NULL's too, ends where the next starts.
func (r *Rows) undo(row int) {
	for _, v := range r.batch.Cols {
		if v.Nulls != nil {
			v.Nulls.Clear(row)
		}
		if v.Type.IsBytes() {
			end := 0
			if row > 0 {
				end = vec.ViewOffset(v.Words[row-1]) + vec.ViewLen(v.Words[row-1])
			}
			r.bytes -= len(v.Data) - end
			v.Data = v.Data[:end]
		}
	}
}

func (c *column) setUsual(row int, value any) bool {
	switch value := value.(type) {
	case nil:
		return c.setNull(row)
	case int:
		return c.setInt(row, int64(value))
	case int64:
		return c.setInt(row, value)
	case int32:
		return c.setInt(row, int64(value))
	case int16:
		return c.setInt(row, int64(value))
	case int8:
		return c.setInt(row, int64(value))
	case uint:
		return uint64(value) <= math.MaxInt64 && c.setInt(row, int64(value))
	case uint64:
		return value <= math.MaxInt64 && c.setInt(row, int64(value))
	case uint32:
		return c.setInt(row, int64(value))
	case uint16:
		return c.setInt(row, int64(value))
	case uint8:
		return c.setInt(row, int64(value))
	case float64:
		return c.setFloat(row, value)
	case float32:
		return c.typ.IsFloat() && c.setFloat(row, float64(value))
	case string:
		return c.setString(row, value)
	case []byte:
		return (c.typ.Kind == vec.Bytea || c.typ.Kind == vec.Text && utf8.Valid(value)) && value != nil && c.setBytes(row, value)
	case bool:
		return c.typ.Kind == vec.Boolean && c.setWord(row, vec.BoolValue(value).Word)
	case time.Time:
		return c.setTime(row, value.Unix(), value.Nanosecond())
	case *int:
		return setPointer(c, row, value)
	case *int64:
		return setPointer(c, row, value)
	case *int32:
		return setPointer(c, row, value)
	case *float64:
		return setPointer(c, row, value)
	case *string:
		return setPointer(c, row, value)
	case *bool:
		return setPointer(c, row, value)
	case *time.Time:
		return setPointer(c, row, value)
	}
	return false
}

func setPointer[T any](c *column, row int, pointer *T) bool {
	if pointer == nil {
		return c.setNull(row)
	}
	return c.setUsual(row, *pointer)
}

func (c *column) setWord(row int, word int64) bool {
	c.values.Words[row] = word
	if c.values.Hi != nil {
		c.values.Hi[row] = word >> 63
	}
	return true
}

func (c *column) setNull(row int) bool {
	if c.notNull {
		return false
	}
	c.values.SetNull(row)
	return c.setWord(row, vec.View(len(c.values.Data), 0))
}

func (c *column) setInt(row int, n int64) bool {
	if c.lo <= n && n <= c.hi {
		return c.setWord(row, n*c.factor)
	}
	return c.typ.Kind == vec.Double && c.setWord(row, vec.FloatWord(float64(n)))
}

func (c *column) setFloat(row int, f float64) bool {
	switch c.typ.Kind {
	case vec.Double:
		return c.setWord(row, vec.FloatWord(f))
	case vec.Real:
		rounded := float64(float32(f))
		return !math.IsInf(rounded, 0) && (rounded != 0 || f == 0) && c.setWord(row, vec.FloatWord(rounded))
	case vec.Numeric:
		// Away from a half, the float's own error cannot change the rounding.
		scaled := f * float64(c.factor)
		rounded := math.RoundToEven(scaled)
		fits := c.factor > 0 && math.Abs(rounded) < min(1e14, (float64(c.hi)+1)*float64(c.factor))
		return fits && math.Abs(scaled-rounded) < 0.4 && c.setWord(row, int64(rounded))
	}
	return false
}

func (c *column) setString(row int, s string) bool {
	b := unsafe.Slice(unsafe.StringData(s), len(s))
	if c.typ.IsBytes() {
		return c.typ.Kind == vec.Text && utf8.ValidString(s) && c.setBytes(row, b)
	}
	return text.ParseInto(c.values, row, b) == nil
}

func (c *column) setBytes(row int, b []byte) bool {
	if len(b) > fault.MaxValueBytes {
		return false
	}
	c.values.SetBytes(row, b)
	*c.bytes += len(b)
	return true
}

func (c *column) setTime(row int, seconds int64, nanos int) bool {
	if seconds < vec.MinTimestamp/1000000 || seconds >= vec.MaxTimestamp/1000000 {
		return false
	}
	micros := seconds*1000000 + int64(nanos/1000)
	switch {
	case c.typ.Kind == vec.Date:
		return c.setWord(row, calendar.FloorDiv(micros, calendar.Day))
	case !c.typ.IsTimestamp():
		return false
	case c.typ.Precision < 6:
		micros = text.RoundTimestamp(micros, int(c.typ.Precision))
	}
	return c.setWord(row, micros)
}

func (c *column) setAny(row int, arg any) (err error) {
	defer fault.Recover(&err)
	held, err := detach(arg)
	if err != nil {
		return err
	}
	value, err := param(held, 0)
	switch {
	case err != nil:
		return err
	case value.Null && c.setNull(row):
		return nil
	case value.Null:
		return errors.New("it is NOT NULL, but the value is NULL")
	case value.Type == vec.BigIntType && c.setInt(row, value.Word),
		value.Type == vec.DoubleType && c.setFloat(row, value.Float()),
		value.Type == vec.UnknownType && c.setString(row, value.Str):
		return nil
	}
	return c.assign(row, value)
}

func (c *column) assign(row int, value vec.Value) error {
	if c.typ.IsInteger() && value.Type.IsFloat() && value.Float() != math.Trunc(value.Float()) {
		return fmt.Errorf("%v is not a whole number, and the column is %s; round it first", value.Float(), c.typ)
	}
	assigned, err := expr.Assign(expr.Const(value), c.typ)
	if err == nil {
		value, err = assigned.Eval()
	}
	if err != nil {
		return err
	}
	c.values.SetValue(row, value)
	*c.bytes += len(value.Str)
	return nil
}

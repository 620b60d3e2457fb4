package arrowio

import (
	"errors"
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/decimal128"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/steledb/stele/internal/vec"
)

// arrowType returns the type of t in a result.
func arrowType(t vec.Type) arrow.DataType {
	switch t.Kind {
	case vec.Boolean:
		return arrow.FixedWidthTypes.Boolean
	case vec.SmallInt:
		return arrow.PrimitiveTypes.Int16
	case vec.Integer:
		return arrow.PrimitiveTypes.Int32
	case vec.BigInt:
		return arrow.PrimitiveTypes.Int64
	case vec.Numeric:
		return &arrow.Decimal128Type{Precision: int32(t.Precision), Scale: int32(t.Scale)}
	case vec.Real:
		return arrow.PrimitiveTypes.Float32
	case vec.Double:
		return arrow.PrimitiveTypes.Float64
	case vec.Bytea:
		return arrow.BinaryTypes.Binary
	case vec.Date:
		return arrow.FixedWidthTypes.Date32
	case vec.Timestamp:
		return &arrow.TimestampType{Unit: arrow.Microsecond}
	case vec.TimestampTZ:
		return &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}
	case vec.Interval:
		return arrow.FixedWidthTypes.MonthDayNanoInterval
	}
	return arrow.BinaryTypes.String
}

// A builder makes arrays of one type from vectors. Arrow's own builders take a
// call and a bit for each value; this writes straight into the buffers.
type builder struct {
	typ       arrow.DataType
	allocator memory.Allocator

	rows         int
	added        int64 // bytes, by the last append
	values, text buffer
	nulls, truth vec.Bitmap
	scratch      vec.Vector
}

// A buffer starts at the size that the one before it reached, so that only a
// result's first record is copied as it grows.
type buffer struct {
	*memory.Buffer
	size, last int
}

// grow lengthens a buffer by n undefined values, and returns them.
func grow[T arrow.FixedWidthType](b *buffer, allocator memory.Allocator, n, width int) []T {
	if b.Buffer == nil {
		b.Buffer = memory.NewResizableBuffer(allocator)
	}
	at := b.size
	if b.size += n * width; b.size > b.Cap() {
		b.Reserve(max(b.size, 2*b.Cap(), b.last+b.last/16))
	}
	b.ResizeNoShrink(b.size)
	return arrow.GetData[T](b.Bytes()[at:])[:n]
}

func (b *buffer) reset() {
	if b.Buffer != nil {
		b.Release()
	}
	*b = buffer{last: b.size}
}

func (b *builder) append(v *vec.Vector) (err error) {
	v = v.Flat(&b.scratch)
	n, before := v.Len(), b.values.size+b.text.size
	b.nulls = vec.ExtendZero(b.nulls, vec.BitmapWords(b.rows+n))
	if v.Nulls != nil {
		b.nulls.CopyBits(b.rows, v.Nulls, 0, n)
	}
	switch b.typ.ID() {
	case arrow.BOOL:
		b.appendTruth(v)
	case arrow.INT16:
		narrow(grow[int16](&b.values, b.allocator, n, 2), v.Words)
	case arrow.INT32, arrow.DATE32:
		narrow(grow[int32](&b.values, b.allocator, n, 4), v.Words)
	case arrow.FLOAT32:
		narrow(grow[float32](&b.values, b.allocator, n, 4), v.Floats())
	case arrow.DECIMAL128:
		b.appendDecimals(v)
	case arrow.INTERVAL_MONTH_DAY_NANO:
		err = b.appendIntervals(v)
	case arrow.STRING, arrow.BINARY:
		b.appendBytes(v)
	default:
		copy(grow[int64](&b.values, b.allocator, n, 8), v.Words)
	}
	b.rows, b.added = b.rows+n, int64(b.values.size+b.text.size-before)
	return err
}

func narrow[To int16 | int32 | float32, From int64 | float64](dst []To, src []From) {
	for i, value := range src[:len(dst)] {
		dst[i] = To(value)
	}
}

func (b *builder) appendTruth(v *vec.Vector) {
	b.truth = vec.ExtendZero(b.truth, len(b.nulls))
	for i, word := range v.Words {
		at := uint(b.rows + i)
		b.truth[at/64] |= uint64(word&1) << (at % 64)
	}
}

func (b *builder) appendDecimals(v *vec.Vector) {
	dst := grow[decimal128.Num](&b.values, b.allocator, v.Len(), arrow.Decimal128SizeBytes)
	for i := range dst {
		digits := v.Digits(i)
		dst[i] = decimal128.New(digits.Hi, digits.Lo)
	}
}

func (b *builder) appendIntervals(v *vec.Vector) error {
	dst := grow[arrow.MonthDayNanoInterval](&b.values, b.allocator, v.Len(), arrow.MonthDayNanoIntervalSizeBytes)
	for i := range dst {
		span := vec.SpanOf(v.Words[i], v.Hi[i])
		if (span.Micros > math.MaxInt64/1000 || span.Micros < math.MinInt64/1000) && !v.IsNull(i) {
			return errors.New("an INTERVAL has more hours than Arrow's nanoseconds can hold; cast it to TEXT")
		}
		dst[i] = arrow.MonthDayNanoInterval{Months: span.Months, Days: span.Days, Nanoseconds: span.Micros * 1000}
	}
	return nil
}

func (b *builder) appendBytes(v *vec.Vector) {
	if b.rows == 0 {
		grow[int32](&b.values, b.allocator, 1, 4)[0] = 0
	}
	start := b.text.size
	ends := grow[int32](&b.values, b.allocator, v.Len(), 4)
	data := grow[byte](&b.text, b.allocator, int(v.MeteredSize()), 1)
	at := 0
	for i, view := range v.Words {
		if v.Nulls == nil || !v.Nulls.Get(i) {
			at += copy(data[at:], vec.ViewBytes(v.Data, view))
		}
		ends[i] = int32(start + at)
	}
}

// finish returns the rows so far, and starts again with none.
func (b *builder) finish() arrow.Array {
	defer b.reset()
	var validity buffer
	defer validity.reset()
	nulls := b.nulls.Count()
	if nulls > 0 {
		b.nulls.Not(b.rows)
		b.writeBits(&validity, b.nulls)
	}
	if b.typ.ID() == arrow.BOOL {
		b.writeBits(&b.values, b.truth)
	}
	buffers := []*memory.Buffer{validity.Buffer, b.values.Buffer}
	if b.text.Buffer != nil {
		buffers = append(buffers, b.text.Buffer)
	}
	data := array.NewData(b.typ, b.rows, buffers, nil, nulls, 0)
	defer data.Release()
	return array.MakeFromData(data)
}

func (b *builder) writeBits(to *buffer, bits vec.Bitmap) {
	bytes := grow[byte](to, b.allocator, (b.rows+7)/8, 1)
	for i := range bytes {
		bytes[i] = byte(bits[i/8] >> (i % 8 * 8))
	}
}

func (b *builder) reset() {
	b.values.reset()
	b.text.reset()
	b.rows, b.nulls, b.truth = 0, b.nulls[:0], b.truth[:0]
}

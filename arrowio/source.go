package arrowio

import (
	"fmt"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/steledb/stele/internal/vec"
)

// A source reads arrays of one Arrow type into vectors of one SQL type.
type source struct {
	typ vec.Type
	// fill sets dst's words from the rows of a that start at from. It finds dst
	// flat and with its NULLs marked, and gives each of those the word 0.
	fill filler
	// unwrap, if set, takes the place of fill, for a type that encodes another.
	unwrap func(dst *vec.Vector, a arrow.Array, from, n int) error
	// release lets go of the arrays that the source has kept.
	release func()
}

type filler func(dst *vec.Vector, a arrow.Array, from int) error

func plain(t vec.Type, fill filler) (*source, error) {
	return &source{typ: t, fill: fill, release: func() {}}, nil
}

// read makes dst the n rows of a that start at from.
func (s *source) read(dst *vec.Vector, a arrow.Array, from, n int) error {
	if s.unwrap != nil {
		return s.unwrap(dst, a, from, n)
	}
	dst.Reset(s.typ, n)
	if n == 0 {
		return nil
	}
	markNulls(dst, a, from)
	if err := s.fill(dst, a, from); err != nil || s.typ.Kind != vec.Text {
		return err
	}
	return checkUTF8(dst)
}

func markNulls(dst *vec.Vector, a arrow.Array, from int) {
	valid := a.NullBitmapBytes()
	if len(valid) == 0 || a.NullN() == 0 {
		return
	}
	nulls, from := dst.MakeNullable(), from+a.Data().Offset()
	for i := range uint(len(dst.Words)) {
		at := uint(from) + i
		nulls[i/64] |= uint64(^valid[at/8]>>(at%8)&1) << (i % 64)
	}
}

// sourceOfField also knows a UUID whose extension type the program has not registered.
func sourceOfField(field arrow.Field) (*source, error) {
	if name, _ := field.Metadata.GetValue("ARROW:extension:name"); isUUID(name, field.Type) {
		return plain(vec.TextType, spelled(appendUUID))
	}
	return sourceOf(field.Type)
}

func isUUID(extension string, storage arrow.DataType) bool {
	return (extension == "arrow.uuid" || extension == "uuid") && arrow.TypeEqual(storage, &arrow.FixedSizeBinaryType{ByteWidth: 16})
}

func sourceOf(t arrow.DataType) (*source, error) {
	switch t := t.(type) {
	case arrow.ExtensionType:
		return extensionSource(t)
	case *arrow.DictionaryType:
		return lookupSource(t.ValueType, dictionaryOf)
	case *arrow.RunEndEncodedType:
		return lookupSource(t.Encoded(), runsOf)
	case arrow.NestedType:
		return jsonSource(t)
	case arrow.DecimalType:
		return decimalSource(t)
	case *arrow.TimestampType:
		if t.TimeZone == "" {
			return plain(vec.TimestampType, timestamps(t.Unit))
		}
		return plain(vec.TimestampTZType, timestamps(t.Unit))
	}
	if s, ok := simpleSources[t.ID()]; ok {
		return plain(s.typ, s.fill)
	}
	return nil, fmt.Errorf("the Arrow type %s has no SQL type; convert it to one that has, such as utf8", t)
}

var simpleSources = map[arrow.Type]struct {
	typ  vec.Type
	fill filler
}{
	arrow.NULL:                    {vec.TextType, fillNulls},
	arrow.BOOL:                    {vec.BooleanType, fillBooleans},
	arrow.INT8:                    {vec.SmallIntType, fillIntegers[int8]},
	arrow.UINT8:                   {vec.SmallIntType, fillIntegers[uint8]},
	arrow.INT16:                   {vec.SmallIntType, fillIntegers[int16]},
	arrow.UINT16:                  {vec.IntegerType, fillIntegers[uint16]},
	arrow.INT32:                   {vec.IntegerType, fillIntegers[int32]},
	arrow.UINT32:                  {vec.BigIntType, fillIntegers[uint32]},
	arrow.INT64:                   {vec.BigIntType, fillIntegers[int64]},
	arrow.UINT64:                  {vec.NumericType(20, 0), fillUnsigned},
	arrow.FLOAT16:                 {vec.RealType, fillHalves},
	arrow.FLOAT32:                 {vec.RealType, fillFloats[float32]},
	arrow.FLOAT64:                 {vec.DoubleType, fillFloats[float64]},
	arrow.DATE32:                  {vec.DateType, rescaled(fillIntegers[int32], 1, 1)},
	arrow.DATE64:                  {vec.DateType, rescaled(fillIntegers[int64], 1, vec.MicrosPerDay/1000)},
	arrow.STRING:                  {vec.TextType, fillByOffsets[int32]},
	arrow.LARGE_STRING:            {vec.TextType, fillByOffsets[int64]},
	arrow.STRING_VIEW:             {vec.TextType, spelled(appendValue[string])},
	arrow.BINARY:                  {vec.ByteaType, fillByOffsets[int32]},
	arrow.LARGE_BINARY:            {vec.ByteaType, fillByOffsets[int64]},
	arrow.BINARY_VIEW:             {vec.ByteaType, spelled(appendValue[[]byte])},
	arrow.FIXED_SIZE_BINARY:       {vec.ByteaType, spelled(appendValue[[]byte])},
	arrow.TIME32:                  {vec.TextType, spelled(appendClock[int32])},
	arrow.TIME64:                  {vec.TextType, spelled(appendClock[int64])},
	arrow.DURATION:                {vec.TextType, spelled(appendInterval)},
	arrow.INTERVAL_MONTHS:         {vec.TextType, spelled(appendInterval)},
	arrow.INTERVAL_DAY_TIME:       {vec.TextType, spelled(appendInterval)},
	arrow.INTERVAL_MONTH_DAY_NANO: {vec.TextType, spelled(appendInterval)},
}

func extensionSource(t arrow.ExtensionType) (*source, error) {
	storage, err := sourceOf(t.StorageType())
	if isUUID(t.ExtensionName(), t.StorageType()) {
		storage, err = plain(vec.TextType, spelled(appendUUID))
	}
	if err != nil {
		return nil, err
	}
	return &source{typ: storage.typ, release: storage.release, unwrap: func(dst *vec.Vector, a arrow.Array, from, n int) error {
		return storage.read(dst, a.(array.ExtensionArray).Storage(), from, n)
	}}, nil
}

// A lookup takes apart an array whose rows are positions in another. The position of a NULL is -1.
type lookup func(a arrow.Array) (values arrow.Array, position func(row int) int)

func dictionaryOf(a arrow.Array) (arrow.Array, func(int) int) {
	d := a.(*array.Dictionary)
	return d.Dictionary(), func(row int) int {
		if d.IsNull(row) {
			return -1
		}
		return d.GetValueIndex(row)
	}
}

func runsOf(a arrow.Array) (arrow.Array, func(int) int) {
	runs := a.(*array.RunEndEncoded)
	return runs.Values(), runs.GetPhysicalIndex
}

// lookupSource makes dictionary vectors, and converts values that several records share only once.
func lookupSource(valueType arrow.DataType, open lookup) (*source, error) {
	inner, err := sourceOf(valueType)
	if err != nil {
		return nil, err
	}
	d := &dictionary{source: inner}
	return &source{typ: inner.typ, release: d.release, unwrap: func(dst *vec.Vector, a arrow.Array, from, n int) error {
		values, position := open(a)
		if err := d.load(values); err != nil {
			return err
		}
		dst.ResetDict(d.values, n)
		for i := range dst.Words {
			at := position(from + i)
			if at >= values.Len() {
				return fmt.Errorf("an index is %d, but the dictionary has %d values", at, values.Len())
			}
			if dst.Words[i] = int64(max(at, 0)); at < 0 || d.nulls != nil && d.nulls.Get(at) {
				dst.SetNull(i)
			}
		}
		return nil
	}}, nil
}

type dictionary struct {
	source *source
	data   arrow.ArrayData // retained, so that its address names its contents
	values *vec.Vector
	nulls  vec.Bitmap
}

func (d *dictionary) load(a arrow.Array) error {
	if a.Data() == d.data {
		return nil
	}
	// A new vector each time: batches under way still point to the last.
	values := new(vec.Vector)
	if err := d.source.read(values, a, 0, a.Len()); err != nil {
		return err
	}
	if values = values.Flat(new(vec.Vector)); values.Len() == 0 {
		values.AppendValue(vec.WordValue(values.Type, 0))
	}
	d.values, d.nulls, values.Nulls = values, values.Nulls, nil
	d.forget()
	d.data = a.Data()
	d.data.Retain()
	return nil
}

func (d *dictionary) forget() {
	if d.data != nil {
		d.data.Release()
		d.data = nil
	}
}

func (d *dictionary) release() {
	d.forget()
	d.source.release()
}

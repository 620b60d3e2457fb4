package parquet

import (
	"fmt"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/vec"
)

// A column is a top-level column of a file, or a leaf of one that is nested.
type column struct {
	name string
	typ  vec.Type
	// refusal says why the column cannot be read, if it cannot.
	refusal error
	// tree is set for a list, map or struct, and then nothing below is.
	tree *node

	leaf     int // its place among a row group's chunks
	levels   levels
	physical format.Type
	width    int // of a plain value in bytes; 0 for booleans and byte arrays
	// refine turns stored values into values of typ; nil if they already are.
	refine refiner
	// markedText is set for bytes that the file calls text.
	markedText bool
	// spelled is set for text that is made from values of another type.
	spelled  bool
	unsigned bool
}

func newLeaf(e *format.SchemaElement, leaf int, at levels) *column {
	c := &column{name: e.Name, typ: vec.TextType, leaf: leaf, physical: e.Type.V, levels: at}
	if c.refusal = c.setPhysical(int(e.TypeLength.V)); c.refusal == nil {
		c.refusal = c.setLogical(logicalType(e))
	}
	return c
}

// setPhysical gives c the type of its values when nothing annotates them.
func (c *column) setPhysical(length int) error {
	switch c.physical {
	case format.Boolean:
		c.typ = vec.BooleanType
	case format.Int32:
		c.typ, c.width = vec.IntegerType, 4
	case format.Int64:
		c.typ, c.width = vec.BigIntType, 8
	case format.Int96:
		c.typ, c.width, c.refine = vec.TimestampType, 12, refineInt96
	case format.Float:
		c.typ, c.width = vec.RealType, 4
	case format.Double:
		c.typ, c.width = vec.DoubleType, 8
	case format.ByteArray:
		c.typ = vec.ByteaType
	case format.FixedLenByteArray:
		if length <= 0 || length > maxValueBytes {
			return fmt.Errorf("values of %d bytes are not supported", length)
		}
		c.typ, c.width = vec.ByteaType, length
	default:
		return fmt.Errorf("the physical type %d is not supported", c.physical)
	}
	return nil
}

// storesBytes reports whether c's values are views before they are refined.
func (c *column) storesBytes() bool {
	return c.physical == format.ByteArray || c.physical == format.FixedLenByteArray || c.physical == format.Int96
}

func (c *column) setLogical(logical format.LogicalTypeValue) error {
	integer := c.physical == format.Int32 || c.physical == format.Int64
	binary := c.typ == vec.ByteaType
	fits := true
	switch l := logical.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		c.typ, c.refine, c.markedText, fits = vec.TextType, refineText, true, binary
	case *format.UUIDType:
		c.typ, c.refine, c.spelled, fits = vec.TextType, refineUUID, true, c.width == 16
	case *format.Float16Type:
		c.typ, c.refine, fits = vec.RealType, refineHalf, c.width == 2
	case intervalType:
		c.typ, c.refine, fits = vec.IntervalType, refineInterval, binary && c.width == 12
	case *format.DateType:
		c.typ, c.refine, fits = vec.DateType, refineRange, c.physical == format.Int32
	case *format.IntType:
		c.setInteger(l)
		fits = integer
	case *format.TimeType:
		unit := unitOf(l.Unit)
		c.typ, c.refine, c.spelled, fits = vec.TextType, refineTime(unit, l.IsAdjustedToUTC), true, integer && unit != 0
	case *format.TimestampType:
		unit := unitOf(l.Unit)
		c.typ, c.refine, fits = vec.TimestampType, refineTimestamp(unit), c.physical == format.Int64 && unit != 0
		if l.IsAdjustedToUTC {
			c.typ = vec.TimestampTZType
		}
	case *format.DecimalType:
		if l.Precision < 1 || l.Precision > maxLongDigits || l.Scale < 0 || l.Scale > l.Precision {
			return fmt.Errorf("DECIMAL(%d,%d) is not supported; select the other columns from read_parquet", l.Precision, l.Scale)
		}
		if l.Precision > vec.MaxPrecision {
			c.typ, c.refine, c.spelled, fits = vec.TextType, refineLongDecimal(int(l.Scale)), true, binary
			break
		}
		c.typ, c.refine, fits = vec.NumericType(int(l.Precision), int(l.Scale)), refineRange, integer || binary
		if binary {
			c.refine = refineDecimal
		}
	}
	if !fits {
		return fmt.Errorf("%s stored as %s is not supported", logical, c.physical)
	}
	return nil
}

func (c *column) setInteger(l *format.IntType) {
	c.unsigned = !l.IsSigned
	switch {
	case c.physical == format.Int64 && !l.IsSigned:
		c.typ, c.refine = vec.NumericType(20, 0), refineUint64
	case c.physical == format.Int64:
	case l.BitWidth == 8 || l.BitWidth == 16 && l.IsSigned:
		c.typ, c.refine = vec.SmallIntType, refineRange
	case l.BitWidth != 16 && !l.IsSigned:
		c.typ, c.refine = vec.BigIntType, refineUint32
	}
}

func unitOf(unit format.TimeUnit) time.Duration {
	if unit.Value == nil {
		return 0
	}
	return unit.Value.Duration()
}

// intervalType stands for the one older annotation that has no logical type.
type intervalType struct{}

func (intervalType) FieldID() int16 { return 9 }
func (intervalType) String() string { return "INTERVAL" }

var (
	millis = format.TimeUnit{Value: new(format.MilliSeconds)}
	micros = format.TimeUnit{Value: new(format.MicroSeconds)}
)

// convertedTypes restates the older annotations. Writers used those for times
// with and without a zone alike, so they are read as without.
var convertedTypes = map[deprecated.ConvertedType]format.LogicalTypeValue{
	deprecated.UTF8:            new(format.StringType),
	deprecated.Enum:            new(format.EnumType),
	deprecated.Json:            new(format.JsonType),
	deprecated.List:            new(format.ListType),
	deprecated.Map:             new(format.MapType),
	deprecated.MapKeyValue:     new(format.MapType),
	deprecated.Date:            new(format.DateType),
	deprecated.Interval:        intervalType{},
	deprecated.TimeMillis:      &format.TimeType{Unit: millis},
	deprecated.TimeMicros:      &format.TimeType{Unit: micros},
	deprecated.TimestampMillis: &format.TimestampType{Unit: millis},
	deprecated.TimestampMicros: &format.TimestampType{Unit: micros},
	deprecated.Int8:            &format.IntType{BitWidth: 8, IsSigned: true},
	deprecated.Int16:           &format.IntType{BitWidth: 16, IsSigned: true},
	deprecated.Uint8:           &format.IntType{BitWidth: 8},
	deprecated.Uint16:          &format.IntType{BitWidth: 16},
	deprecated.Uint32:          &format.IntType{BitWidth: 32},
	deprecated.Uint64:          &format.IntType{BitWidth: 64},
}

func logicalType(e *format.SchemaElement) format.LogicalTypeValue {
	switch {
	case e.LogicalType.Value != nil || !e.ConvertedType.Valid:
		return e.LogicalType.Value
	case e.ConvertedType.V == deprecated.Decimal:
		return &format.DecimalType{Precision: e.Precision.V, Scale: e.Scale.V}
	}
	return convertedTypes[e.ConvertedType.V]
}

package vec

import (
	"fmt"
	"math"

	"github.com/steledb/stele/internal/wire"
)

// A Kind is a type without its precision and scale. The numbers are stored.
type Kind uint8

// Unknown is the kind of a NULL or quoted literal until its use gives it a
// type. It is laid out as Text.
const (
	Unknown Kind = iota
	Boolean
	SmallInt
	Integer
	BigInt
	Numeric
	Real
	Double
	Text
	Bytea
	Date
	Timestamp
	TimestampTZ
	Interval
	kindCount
)

// The digits of a NUMERIC: at most, and at most while one word always holds it.
const (
	MaxPrecision    = 38
	NarrowPrecision = 18
)

// MicrosPerDay is the length of a day; Stele has no leap seconds.
const MicrosPerDay = 86400 * 1000000

// The range of DATE is about 290,000 years either side of 1970: the days whose
// every instant fits a TIMESTAMP, so that a cast between the two cannot fail.
const (
	MaxDate      = math.MaxInt64/MicrosPerDay - 1
	MinDate      = -MaxDate
	MaxTimestamp = (MaxDate+1)*MicrosPerDay - 1
	MinTimestamp = MinDate * MicrosPerDay
)

var kinds = [kindCount]struct {
	name   string
	size   int
	lo, hi int64
}{
	Unknown:     {name: "UNKNOWN"},
	Boolean:     {"BOOLEAN", 1, 0, 1},
	SmallInt:    {"SMALLINT", 2, math.MinInt16, math.MaxInt16},
	Integer:     {"INTEGER", 4, math.MinInt32, math.MaxInt32},
	BigInt:      {"BIGINT", 8, math.MinInt64, math.MaxInt64},
	Numeric:     {"NUMERIC", 8, math.MinInt64, math.MaxInt64},
	Real:        {name: "REAL", size: 4},
	Double:      {name: "DOUBLE PRECISION", size: 8},
	Text:        {name: "TEXT"},
	Bytea:       {name: "BYTEA"},
	Date:        {"DATE", 4, MinDate, MaxDate},
	Timestamp:   {"TIMESTAMP", 8, MinTimestamp, MaxTimestamp},
	TimestampTZ: {"TIMESTAMPTZ", 8, MinTimestamp, MaxTimestamp},
	Interval:    {name: "INTERVAL", size: 16},
}

// String returns the kind's name in SQL.
func (k Kind) String() string { return kinds[k].name }

// A Type is an SQL type. Types compare with ==.
type Type struct {
	Kind Kind
	// Precision is all the digits of a NUMERIC, or a timestamp's digits after the second.
	Precision uint8
	// Scale is the digits of a NUMERIC after the point.
	Scale uint8
}

// The types that take no arguments.
var (
	UnknownType     = Type{}
	BooleanType     = Type{Kind: Boolean}
	SmallIntType    = Type{Kind: SmallInt}
	IntegerType     = Type{Kind: Integer}
	BigIntType      = Type{Kind: BigInt}
	RealType        = Type{Kind: Real}
	DoubleType      = Type{Kind: Double}
	TextType        = Type{Kind: Text}
	ByteaType       = Type{Kind: Bytea}
	DateType        = Type{Kind: Date}
	TimestampType   = Type{Kind: Timestamp, Precision: 6}
	TimestampTZType = Type{Kind: TimestampTZ, Precision: 6}
	IntervalType    = Type{Kind: Interval}
)

// NumericType returns NUMERIC(precision, scale). The caller has checked both.
func NumericType(precision, scale int) Type {
	return Type{Kind: Numeric, Precision: uint8(precision), Scale: uint8(scale)}
}

// String returns the type as SQL writes it.
func (t Type) String() string {
	switch {
	case t.Kind == Numeric:
		return fmt.Sprintf("NUMERIC(%d,%d)", t.Precision, t.Scale)
	case t.IsTimestamp() && t.Precision != 6:
		return fmt.Sprintf("%s(%d)", t.Kind, t.Precision)
	}
	return t.Kind.String()
}

// IsInteger reports whether t is SMALLINT, INTEGER or BIGINT.
func (t Type) IsInteger() bool { return t.Kind >= SmallInt && t.Kind <= BigInt }

// IsFloat reports whether t is REAL or DOUBLE PRECISION.
func (t Type) IsFloat() bool { return t.Kind == Real || t.Kind == Double }

// IsNumber reports whether t is an integer, NUMERIC or a float.
func (t Type) IsNumber() bool { return t.Kind >= SmallInt && t.Kind <= Double }

// IsTimestamp reports whether t is TIMESTAMP or TIMESTAMPTZ.
func (t Type) IsTimestamp() bool { return t.Kind == Timestamp || t.Kind == TimestampTZ }

// IsBytes reports whether the words of t are views of bytes.
func (t Type) IsBytes() bool { return t.Kind == Text || t.Kind == Bytea || t.Kind == Unknown }

// MayBeWide reports whether a value of t can need the Hi word.
func (t Type) MayBeWide() bool {
	return t.Kind == Interval || t.Kind == Numeric && t.Precision > NarrowPrecision
}

// IsOrdinal reports whether every value of t is one word that orders as an int64.
func (t Type) IsOrdinal() bool { return !t.IsFloat() && !t.IsBytes() && !t.MayBeWide() }

// Range returns the least and greatest word of an ordinal type.
func (t Type) Range() (lo, hi int64) {
	if t.Kind == Numeric && t.Precision <= NarrowPrecision {
		hi = int64(Pow10(int(t.Precision)).Lo) - 1
		return -hi, hi
	}
	return kinds[t.Kind].lo, kinds[t.Kind].hi
}

// MeteredSize returns the bytes that metering counts for a value of t, or 0
// for TEXT and BYTEA, which count their length.
func (t Type) MeteredSize() int {
	if t.MayBeWide() {
		return 16
	}
	return kinds[t.Kind].size
}

// Encode writes t in three bytes.
func (t Type) Encode(w *wire.Writer) {
	w.Byte(byte(t.Kind))
	w.Byte(t.Precision)
	w.Byte(t.Scale)
}

// DecodeType reads what Type.Encode wrote.
func DecodeType(r *wire.Reader) Type {
	t := Type{Kind: Kind(r.Byte()), Precision: r.Byte(), Scale: r.Byte()}
	if t.Kind >= kindCount || t.Precision > MaxPrecision || t.Scale > t.Precision {
		r.Failf("no type has kind %d, precision %d and scale %d", t.Kind, t.Precision, t.Scale)
		return Type{}
	}
	return t
}

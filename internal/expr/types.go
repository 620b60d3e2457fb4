package expr

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// looseScale is the scale of a NUMERIC that nothing else decides: one declared
// without digits, or a parameter that arrives as text.
const looseScale = 9

var typesByName = func() map[string]vec.Type {
	byName := make(map[string]vec.Type)
	for t, names := range map[vec.Type]string{
		vec.BooleanType:     "boolean,bool",
		vec.SmallIntType:    "smallint,int2,int16,short,tinyint",
		vec.IntegerType:     "integer,int,int4,int32",
		vec.BigIntType:      "bigint,int8,int64,long",
		vec.RealType:        "real,float4,float32",
		vec.DoubleType:      "double precision,double,float,float8,float64",
		vec.TextType:        "text,varchar,string,char,character,character varying,char varying,bpchar,nvarchar",
		vec.ByteaType:       "bytea,blob,binary,varbinary",
		vec.DateType:        "date",
		vec.TimestampType:   "timestamp,timestamp without time zone,datetime,timestampntz",
		vec.TimestampTZType: "timestamptz,timestamp with time zone",
		vec.IntervalType:    "interval",

		vec.NumericType(vec.MaxPrecision, looseScale): "numeric,decimal,dec",
	} {
		for name := range strings.SplitSeq(names, ",") {
			byName[name] = t
		}
	}
	return byName
}()

// lackingTypes has what to use in place of PostgreSQL's other types.
var lackingTypes = map[string]string{
	"time": "TEXT or TIMESTAMP, or to_char(t, 'HH24:MI:SS')", "timetz": "TIMESTAMPTZ",
	"serial": "INTEGER with row_number()", "bigserial": "BIGINT with row_number()",
	"uuid": "TEXT", "json": "TEXT", "jsonb": "TEXT", "inet": "TEXT", "money": "NUMERIC(19,2)",
}

// ParseType returns the type with a name, whose words are parted by one space,
// and the numbers in brackets after it.
func ParseType(name string, args []int) (vec.Type, error) {
	name = strings.ToLower(name)
	t, ok := typesByName[name]
	switch {
	case lackingTypes[name] != "":
		return t, fmt.Errorf("type %s is not supported; use %s", strings.ToUpper(name), lackingTypes[name])
	case !ok:
		return t, fmt.Errorf("type %q does not exist%s", name, fault.Suggest(name, slices.Sorted(maps.Keys(typesByName))))
	case len(args) == 0:
		return t, nil
	case t.Kind == vec.Numeric && len(args) <= 2:
		precision, scale := args[0], append(slices.Clip(args), 0)[1]
		if precision < 1 || precision > vec.MaxPrecision || scale < 0 || scale > precision {
			return t, fmt.Errorf("NUMERIC(%d,%d) needs a precision from 1 to %d and a scale from 0 to the precision", precision, scale, vec.MaxPrecision)
		}
		return vec.NumericType(precision, scale), nil
	case len(args) > 1:
	case t.IsTimestamp():
		if args[0] < 0 || args[0] > 6 {
			return t, fmt.Errorf("%s(%d) needs a precision from 0 to 6", t, args[0])
		}
		t.Precision = uint8(args[0])
		return t, nil
	case name == "float" && args[0] >= 1 && args[0] <= 24:
		return vec.RealType, nil
	case name == "float" && args[0] > 24 && args[0] <= 53, t.IsBytes() && args[0] > 0:
		return t, nil
	}
	return t, fmt.Errorf("type %s does not take %v in brackets", strings.ToUpper(name), args)
}

func isExact(t vec.Type) bool { return t.IsInteger() || t.Kind == vec.Numeric }
func isTime(t vec.Type) bool  { return t.Kind == vec.Date || t.IsTimestamp() }

// wholeDigits returns the digits before the point of an exact type.
func wholeDigits(t vec.Type) int {
	switch t.Kind {
	case vec.SmallInt:
		return 5
	case vec.Integer:
		return 10
	case vec.BigInt:
		return 19
	}
	return int(t.Precision - t.Scale)
}

// numericOf returns the NUMERIC with the given digits before and after the
// point, or with as many before it as there is room for.
func numericOf(whole, scale int) vec.Type {
	return vec.NumericType(min(max(whole+scale, 1), vec.MaxPrecision), scale)
}

// CommonType returns the type that all of args convert to: that of the results
// of a CASE, or of a column of a UNION. It is TEXT if all are Unknown.
func CommonType(args ...*Expr) (vec.Type, error) { return commonType(args, looseScale) }

func commonType(args []*Expr, paramScale int) (vec.Type, error) {
	var known vec.Type
	for _, arg := range args {
		wider, ok := widerType(known, arg.Type)
		if !ok {
			return known, fmt.Errorf("types %s and %s do not match; cast one to the other", known, arg.Type)
		}
		known = wider
	}
	if known.Kind == vec.Unknown {
		return vec.TextType, nil
	}
	common := known
	for _, arg := range args {
		if arg.Type.Kind == vec.Unknown {
			common, _ = widerType(common, adoptedType(arg, known, paramScale))
		}
	}
	return common, nil
}

func widerType(a, b vec.Type) (vec.Type, bool) {
	if a.Kind < b.Kind {
		a, b = b, a
	}
	switch {
	case a == b || b.Kind == vec.Unknown:
		return a, true
	case a.Kind == vec.Numeric && isExact(b):
		return numericOf(max(wholeDigits(a), wholeDigits(b)), int(max(a.Scale, b.Scale))), true
	case isTime(a) && isTime(b):
		return vec.Type{Kind: a.Kind, Precision: max(a.Precision, b.Precision)}, true
	}
	return a, a.IsNumber() && b.IsNumber()
}

// adoptedType returns the type of e, which if Unknown takes after the type
// beside it, but keeps the digits that this one would round away.
func adoptedType(e *Expr, beside vec.Type, paramScale int) vec.Type {
	switch {
	case e.Type.Kind != vec.Unknown:
		return e.Type
	case e.isNullConst():
	case beside.IsTimestamp():
		beside.Precision = 6
	case beside.Kind == vec.Numeric && e.IsConst():
		if whole, scale, err := text.NumericDigits([]byte(e.Value.Str)); err == nil && whole <= vec.MaxPrecision {
			return numericOf(whole, min(scale, vec.MaxPrecision-whole))
		}
	case beside.Kind == vec.Numeric:
		room := vec.MaxPrecision - min(wholeDigits(beside), 20)
		return vec.NumericType(vec.MaxPrecision, max(int(beside.Scale), min(paramScale, room)))
	}
	return beside
}

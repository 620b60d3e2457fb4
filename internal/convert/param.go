// Package convert turns Go values into SQL values and back, at the API's edge.
package convert

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"reflect"
	"time"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// Params converts the arguments of a statement.
func Params(args []any) ([]vec.Value, error) {
	values := make([]vec.Value, len(args))
	for i, arg := range args {
		var err error
		if values[i], err = param(arg, 0); err != nil {
			return nil, fmt.Errorf("parameter $%d: %w", i+1, err)
		}
	}
	return values, nil
}

// maxIndirections stops a Valuer that returns itself and a pointer that points to itself.
const maxIndirections = 16

// param gives strings and nil no type, so that they take the type of their
// place in the statement, as a quoted literal does.
func param(arg any, depth int) (vec.Value, error) {
	switch arg := arg.(type) {
	case nil:
		return vec.NullValue(vec.UnknownType), nil
	case int:
		return vec.BigIntValue(int64(arg)), nil
	case int64:
		return vec.BigIntValue(arg), nil
	case float64:
		return vec.DoubleValue(arg), nil
	case string:
		return bytesParam(vec.UnknownType, arg)
	case time.Time:
		return timeParam(arg)
	case time.Duration:
		return vec.IntervalValue(vec.Span{Micros: arg.Microseconds()}), nil
	}
	if depth == maxIndirections {
		return vec.Value{}, fmt.Errorf("a %T never leads to a plain value", arg)
	}
	value := reflect.ValueOf(arg)
	if value.Kind() == reflect.Pointer && value.IsNil() {
		return param(nil, depth)
	}
	if valuer, ok := arg.(driver.Valuer); ok {
		plain, err := valuer.Value()
		if err != nil {
			return vec.Value{}, err
		}
		return param(plain, depth+1)
	}
	return paramOfKind(value, depth)
}

func paramOfKind(value reflect.Value, depth int) (vec.Value, error) {
	switch kind := value.Kind(); {
	case kind == reflect.Pointer:
		return param(value.Elem().Interface(), depth+1)
	case kind == reflect.Bool:
		return vec.BoolValue(value.Bool()), nil
	case value.CanInt():
		return vec.BigIntValue(value.Int()), nil
	case value.CanUint() && value.Uint() > math.MaxInt64:
		return vec.NumericValue(vec.NumericType(20, 0), vec.Int128{Lo: value.Uint()}), nil
	case value.CanUint():
		return vec.BigIntValue(int64(value.Uint())), nil
	case kind == reflect.Float32:
		return vec.WordValue(vec.RealType, vec.FloatWord(value.Float())), nil
	case kind == reflect.Float64:
		return vec.DoubleValue(value.Float()), nil
	case kind == reflect.String:
		return bytesParam(vec.UnknownType, value.String())
	case kind == reflect.Slice && value.Type().Elem().Kind() == reflect.Uint8:
		if value.IsNil() {
			return param(nil, depth)
		}
		return bytesParam(vec.ByteaType, string(value.Bytes()))
	}
	return vec.Value{}, fmt.Errorf("a %s has no SQL type; pass a bool, number, string, []byte, time.Time, time.Duration or driver.Valuer", value.Type())
}

func bytesParam(t vec.Type, s string) (vec.Value, error) {
	if len(s) > fault.MaxValueBytes {
		return vec.Value{}, fault.Limitf("one value may have %d MiB, and this has %d bytes", fault.MaxValueBytes>>20, len(s))
	}
	if t != vec.ByteaType && !utf8.ValidString(s) {
		return vec.Value{}, errors.New("the string is not valid UTF-8; mend it with strings.ToValidUTF8, or pass a []byte for a BYTEA")
	}
	return vec.Value{Type: t, Str: s}, nil
}

func timeParam(t time.Time) (vec.Value, error) {
	if seconds := t.Unix(); seconds < vec.MinTimestamp/1000000 || seconds > vec.MaxTimestamp/1000000 {
		return vec.Value{}, fmt.Errorf("%v is out of range for TIMESTAMPTZ", t)
	}
	return vec.WordValue(vec.TimestampTZType, t.UnixMicro()), nil
}

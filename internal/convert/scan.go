package convert

import (
	"database/sql"
	"fmt"
	"reflect"
	"time"

	"github.com/steledb/stele/internal/vec"
)

// Scan stores a row of v in what dest points to. It fails rather than
// truncate or wrap a value.
func Scan(dest any, v *vec.Vector, row int) error {
	if !v.IsNull(row) && scanExact(dest, locate(v, row)) {
		return nil
	}
	if dest, ok := dest.(*any); ok && dest != nil {
		*dest = Value(v, row)
		return nil
	}
	pointer := reflect.ValueOf(dest)
	if pointer.Kind() == reflect.Pointer && pointer.IsNil() {
		return fmt.Errorf("the destination is a nil %T", dest)
	}
	if scanner, ok := dest.(sql.Scanner); ok {
		return scanner.Scan(Value(v, row))
	}
	if pointer.Kind() != reflect.Pointer {
		return fmt.Errorf("the destination is a %T, not a pointer", dest)
	}
	return scanByKind(pointer.Elem(), v, row)
}

// scanExact is the quick way for the usual pairs of types. It reports whether it stored c.
func scanExact(dest any, c cell) bool {
	switch dest := dest.(type) {
	case *int64:
		return store(dest, c.integer)
	case *int:
		n, ok := c.integer()
		return ok && int64(int(n)) == n && store(dest, func() (int, bool) { return int(n), true })
	case *float64:
		return store(dest, c.float)
	case *string:
		return store(dest, func() (string, bool) { return c.text(), true })
	case *bool:
		return store(dest, c.boolean)
	case *time.Time:
		return store(dest, c.time)
	}
	return false
}

func store[T any](dest *T, get func() (T, bool)) bool {
	value, ok := get()
	if ok = ok && dest != nil; ok {
		*dest = value
	}
	return ok
}

func scanByKind(dest reflect.Value, v *vec.Vector, row int) error {
	kind := dest.Kind()
	switch {
	case v.IsNull(row) && (kind == reflect.Pointer || isBytes(dest.Type())):
		dest.SetZero()
		return nil
	case v.IsNull(row):
		return fmt.Errorf("NULL does not fit in a %s; scan into a pointer to a pointer, or a sql.Null[%[1]s]", dest.Type())
	case kind == reflect.Pointer && dest.Type().Elem().Kind() != reflect.Pointer:
		target := reflect.New(dest.Type().Elem())
		if err := Scan(target.Interface(), v, row); err != nil {
			return err
		}
		dest.Set(target)
		return nil
	}
	c := locate(v, row)
	value, ok := c.as(dest)
	if !ok {
		return fmt.Errorf("the %s %.60q does not fit in a %s", v.Type, c.text(), dest.Type())
	}
	dest.Set(reflect.ValueOf(value).Convert(dest.Type()))
	return nil
}

// as returns c as a value that converts to dest's type without loss.
func (c cell) as(dest reflect.Value) (value any, ok bool) {
	switch t := dest.Type(); {
	case t == reflect.TypeFor[time.Duration]() && !c.flat.Type.IsInteger():
		return c.duration()
	case dest.CanInt():
		n, ok := c.integer()
		return n, ok && !dest.OverflowInt(n)
	case dest.CanUint():
		n, ok := c.unsigned()
		return n, ok && !dest.OverflowUint(n)
	case dest.CanFloat():
		f, ok := c.float()
		return f, ok && !dest.OverflowFloat(f)
	case t.Kind() == reflect.Bool:
		return c.boolean()
	case t.Kind() == reflect.String:
		return c.text(), true
	case isBytes(t):
		return c.bytes(), true
	case t.Kind() == reflect.Struct && reflect.TypeFor[time.Time]().ConvertibleTo(t):
		return c.time()
	}
	return nil, false
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem() == reflect.TypeFor[byte]()
}

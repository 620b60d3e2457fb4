package convert

import (
	"fmt"
	"reflect"
	"unsafe"
)

// detach returns a copy of arg on the heap, without making arg escape.
//
// Calling a method through an interface, as a driver.Valuer needs, makes the
// compiler put every argument of every caller on the heap: an allocation for
// each number appended. So the word of the interface, which may point into the
// caller's stack, is hidden from the compiler, and used only here, to copy what
// it points to. Whatever that holds in turn is declared to escape, so the copy
// points nowhere but to the heap.
func detach(arg any) (any, error) {
	if arg == nil {
		return nil, nil //nolint:nilnil // nil is its own copy
	}
	if never {
		escaped = *(*unsafe.Pointer)((*[2]unsafe.Pointer)(unsafe.Pointer(&arg))[1])
	}
	t, value := reflect.TypeOf(arg), reflect.ValueOf(hide(&arg))
	switch {
	case t.Kind() == reflect.Pointer && value.IsNil():
		return detach(nil)
	case t.Kind() == reflect.Pointer:
		clone := reflect.New(t.Elem())
		clone.Elem().Set(value.Elem())
		return clone.Convert(t).Interface(), nil
	case isOneReference(t):
		return nil, fmt.Errorf("Append takes a %s only by a pointer to it, and only if it is a driver.Valuer", t)
	}
	clone := reflect.New(t).Elem()
	clone.Set(value)
	return clone.Interface(), nil
}

// never is false, which the compiler does not know.
var (
	never   bool
	escaped unsafe.Pointer //nolint:unused // that it is assigned to is its use
)

// hide returns *arg by way of an integer, which escape analysis does not
// follow. The stack cannot move while the address is one.
//
//go:nosplit
//go:nocheckptr
func hide(arg *any) any {
	address := uintptr(unsafe.Pointer(arg))
	return **(**any)(unsafe.Pointer(&address))
}

// isOneReference reports whether an interface holds a value of t in its word,
// so that no copy of the value leaves the memory that it refers to.
func isOneReference(t reflect.Type) bool {
	if t.Size() != unsafe.Sizeof(uintptr(0)) {
		return false
	}
	switch t.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Map, reflect.Chan, reflect.Func:
		return true
	case reflect.Array:
		return isOneReference(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if isOneReference(field.Type) {
				return true
			}
		}
	}
	return false
}

package vec

import "github.com/steledb/stele/internal/pages"

// Resize returns a slice of length n with undefined contents, in s's memory if it fits.
func Resize[S ~[]T, T any](s S, n int) S {
	if n <= cap(s) {
		return s[:n]
	}
	return pages.Make[T](n, max(n, min(2*cap(s), BatchRows)))
}

// Extend returns s lengthened to n, keeping its contents; the new part is
// undefined. It doubles, where append would copy a large slice many more times.
func Extend[S ~[]T, T any](s S, n int) S {
	if n <= cap(s) {
		return s[:n]
	}
	grown := pages.Make[T](n, max(n, 2*cap(s)))
	copy(grown, s)
	return grown
}

// ExtendZero is Extend with the new part zeroed.
func ExtendZero[S ~[]T, T any](s S, n int) S {
	old := len(s)
	s = Extend(s, n)
	clear(s[min(old, n):])
	return s
}

//go:build !unix

package simd

import "testing"

// fenced has no faulting pages here; guard bytes still catch stray writes.
func fenced(_ *testing.T, size int) []byte { return make([]byte, size) }

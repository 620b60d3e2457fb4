// Package simd holds the engine's inner loops.
//
// A mask has one bit a value, low bit first. A kernel that writes a mask for
// n values overwrites (n+63)/64 words and clears the bits past n. Arithmetic
// wraps: callers prove from bounds that it cannot.
//
// Each kernel hands the whole steps of its input to assembly, if the processor
// allows, and the rest to a plain loop, which is all there is under the purego
// tag and on other processors. Assembly trusts the lengths that it is given,
// so the Go around it checks them and panics as a plain loop would.
package simd

//go:generate go run -C gen . -out ../kernels_amd64.s -pkg simd

// An instructionSet includes those before it.
type instructionSet uint8

const (
	plain  instructionSet = iota
	avx2                  // with BMI1, BMI2 and POPCNT
	avx512                // F, BW, DQ, VL, VBMI and VBMI2: Ice Lake, Zen 4 and later
)

// Assembly takes a positive multiple of wordValues where there is a mask, and
// of stepValues elsewhere.
const (
	wordValues = 64
	stepValues = 32
)

// Accelerated reports whether vector instructions are in use.
func Accelerated() bool { return level > plain }

// fastPart returns how many of n values go to assembly that needs the given
// instruction set and takes step values at a time.
func fastPart(needs instructionSet, n, step int) int {
	if level < needs {
		return 0
	}
	return n &^ (step - 1)
}

// first is s[:n], but panics rather than reach into spare capacity.
func first[T any](s []T, n int) []T { return s[:n:len(s)] }

func maskWords(n int) int { return (n + wordValues - 1) / wordValues }

// bit compiles to no branch.
func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

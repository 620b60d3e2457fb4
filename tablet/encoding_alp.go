package tablet

import (
	"math"
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// alpEncoding stores floats that began as decimals as their digits, after "ALP:
// Adaptive Lossless floating-Point Compression" (Afroozeh, Kuffo and Boncz,
// SIGMOD 2024). It divides by a power of ten where the paper multiplies twice:
// division rounds as parsing does, so every short decimal comes back, and it
// keeps order, so a range of floats is a range of digits.
type alpEncoding struct{}

const (
	// maxExponent is that of the last power of ten that a float64 holds exactly.
	maxExponent = 22
	// maxDigits keeps digits where converting them is exact, and cheap for the kernels.
	maxDigits = 1<<51 - 1

	alpSampleSize = 32
)

// A decimalScale turns digits into the word of a float.
type decimalScale struct {
	divisor float64
	// single rounds to a REAL.
	single bool
}

func newDecimalScale(t vec.Type, exponent int) decimalScale {
	return decimalScale{math.Pow10(exponent), t.Kind == vec.Real}
}

func (d decimalScale) word(digits int64) int64 {
	f := float64(digits) / d.divisor
	if d.single {
		f = float64(float32(f))
	}
	return vec.FloatWord(f)
}

// digits returns the digits that give word bit for bit, or false if none do.
func (d decimalScale) digits(word int64) (int64, bool) {
	rounded := math.RoundToEven(vec.WordFloat(word) * d.divisor)
	if math.Abs(rounded) <= maxDigits {
		return int64(rounded), d.word(int64(rounded)) == word
	}
	return 0, false
}

// chooseExponent returns the exponent that stores a sample of values best, or
// false if none is clearly better than their bits.
func chooseExponent(values *vec.Vector) (best int, ok bool) {
	size, plainBits := min(alpSampleSize, len(values.Words)), 8*values.Type.MeteredSize()
	least := clearlySmaller * float64(size*plainBits)
	for exponent := range maxExponent + 1 {
		scale := newDecimalScale(values.Type, exponent)
		misses, lo, hi := 0, int64(maxDigits), int64(-maxDigits)
		for i := range size {
			if digits, exact := scale.digits(values.Words[sampleRow(i, size, len(values.Words))]); exact {
				lo, hi = min(lo, digits), max(hi, digits)
			} else {
				misses++
			}
		}
		// A miss is counted high: each one slows every scan.
		if bits := float64(size*int(widthOf(uint64(max(hi-lo, 0)))) + 2*plainBits*misses); bits < least {
			best, least, ok = exponent, bits, true
		}
		if misses == 0 {
			break
		}
	}
	return best, ok
}

// toDigits returns the digits of words, and those words that have none.
func (e *encoder) toDigits(words []int64, scale decimalScale) (all []int64, exceptions patches) {
	all, exceptions = e.words.take(len(words)), e.newPatches(len(words))
	if !scale.single && roundAll(all, words, scale.divisor) {
		back := e.words.take(len(words))
		copy(back, all)
		simd.DivideToFloats(back, scale.divisor)
		e.mask = e.mask.Sized(len(words))
		simd.Equal(e.mask, back, words)
		e.mask.Not(len(words))
		for row := range e.mask.Ones() {
			exceptions.add(row, words[row])
		}
		return all, exceptions
	}
	for row, word := range words {
		var exact bool
		if all[row], exact = scale.digits(word); !exact {
			exceptions.add(row, word)
		}
	}
	return all, exceptions
}

// roundAll sets dst to the floats in words times factor, rounded, and reports whether all are within maxDigits.
func roundAll(dst, words []int64, factor float64) bool {
	// Floats near this one are whole numbers, so adding it rounds, and leaves the result in the low bits.
	const shift = 3 << 51
	dst = dst[:len(words)]
	for i, word := range words {
		// The conversion keeps the two steps from being fused, which would round otherwise.
		dst[i] = vec.FloatWord(float64(vec.WordFloat(word)*factor)+shift) - vec.FloatWord(shift)
	}
	lo, hi := simd.MinMax(dst)
	return -maxDigits <= lo && hi <= maxDigits
}

func (alpEncoding) write(e *encoder, values *vec.Vector) bool {
	n := len(values.Words)
	if !values.Type.IsFloat() || e.effort == Quick || n < 2 {
		return false
	}
	exponent, ok := chooseExponent(values)
	if !ok {
		return false
	}
	all, exceptions := e.toDigits(values.Words, newDecimalScale(values.Type, exponent))
	if len(exceptions.rows) > n/2 {
		return false
	}
	// An exception takes a neighbour's digits, so that it widens nothing.
	leading := search(0, len(exceptions.rows), func(i int) bool { return exceptions.rows[i] != int64(i) })
	for _, row := range exceptions.rows {
		all[row] = all[max(int(row)-1, leading)]
	}
	e.Count(exponent)
	e.writeSeries(all, 0)
	e.writePatches(exceptions, 0)
	return true
}

func (alpEncoding) load(l *loader, n int) body {
	if !l.expect(l.typ.IsFloat(), "decimals") {
		return nil
	}
	b := &alpBody{scale: newDecimalScale(l.typ, l.readCount(0, maxExponent, "decimal places")), digits: l.loadSeries(n)}
	if b.digits.base < -maxDigits || b.digits.max() > maxDigits {
		l.Failf("a decimal has too many digits")
	}
	exceptions := l.readPatches(n, 0)
	b.exceptions = patches{slices.Clone(exceptions.rows), slices.Clone(exceptions.words)}
	return b
}

type alpBody struct {
	scale      decimalScale
	digits     packed
	exceptions patches
}

func (b *alpBody) memorySize() int { return b.digits.memorySize() + 16*cap(b.exceptions.rows) }

// exceptionsIn returns the exceptions among the rows from from up to to.
func (b *alpBody) exceptionsIn(from, to int) patches {
	first, _ := slices.BinarySearch(b.exceptions.rows, int64(from))
	end, _ := slices.BinarySearch(b.exceptions.rows, int64(to))
	return patches{b.exceptions.rows[first:end], b.exceptions.words[first:end]}
}

func (b *alpBody) decode(dst *vec.Vector, t vec.Type, s selection) error {
	dst.Reset(t, s.span())
	dst.Words = b.digits.read(dst.Words, s)
	simd.DivideToFloats(dst.Words, b.scale.divisor)
	if b.scale.single {
		floats := dst.Floats()
		for i, f := range floats {
			floats[i] = float64(float32(f))
		}
	}
	exceptions, places := b.exceptionsIn(s.from, s.to), placer{keep: s.keep}
	for i, row := range exceptions.rows {
		if place, kept := places.find(int(row) - s.from); kept {
			dst.Words[place] = exceptions.words[i]
		}
	}
	return nil
}

func (b *alpBody) between(mask vec.Bitmap, from, to int, lo, hi int64) bool {
	order := func(offset uint64) int64 { return vec.FloatOrder(b.scale.word(b.digits.value(offset))) }
	first := search(0, b.digits.top+1, func(offset uint64) bool { return order(offset) >= lo })
	end := search(first, b.digits.top+1, func(offset uint64) bool { return order(offset) > hi })
	if first == end {
		clear(mask)
	} else {
		b.digits.offsetsBetween(mask, from, to, first, end-1)
	}
	exceptions := b.exceptionsIn(from, to)
	for i, row := range exceptions.rows {
		if order := vec.FloatOrder(exceptions.words[i]); lo <= order && order <= hi {
			mask.Set(int(row) - from)
		} else {
			mask.Clear(int(row) - from)
		}
	}
	return true
}

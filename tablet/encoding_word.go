package tablet

import (
	"math"

	"github.com/steledb/stele/internal/vec"
)

// wordEncoding stores values of one word as a series: integers, dates, most
// NUMERICs, and the bits of floats that nothing else suits.
type wordEncoding struct{}

func (wordEncoding) write(e *encoder, values *vec.Vector) bool {
	e.writeSeries(values.Words, 0)
	return true
}

func (wordEncoding) load(l *loader, n int) body {
	if !l.expect(!l.typ.IsBytes() && l.typ.Kind != vec.Interval, "words") {
		return nil
	}
	b := &wordBody{packed: l.loadSeries(n), ordered: true}
	if l.typ.IsFloat() {
		b.ordered = b.base >= 0 && b.max() <= vec.FloatWord(math.Inf(1))
	} else {
		l.checkBounds(vec.WordValue(l.typ, b.base), vec.WordValue(l.typ, b.max()))
	}
	return b
}

type wordBody struct {
	packed
	// ordered is false for floats whose bits are not their vec.FloatOrder.
	ordered bool
}

func (b *wordBody) decode(dst *vec.Vector, t vec.Type, s selection) error {
	dst.Reset(t, s.span())
	dst.Words = b.read(dst.Words, s)
	dst.SetBounds(b.bounds(s.from, s.to))
	return nil
}

func (b *wordBody) between(mask vec.Bitmap, from, to int, lo, hi int64) bool {
	if b.ordered {
		b.packed.between(mask, from, to, lo, hi)
	}
	return b.ordered
}

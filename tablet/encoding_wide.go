package tablet

import "github.com/steledb/stele/internal/vec"

// wideEncoding stores values of two words as two series: INTERVALs, and the
// NUMERICs of a block in which one needs more than 64 bits.
type wideEncoding struct{}

func (wideEncoding) write(e *encoder, values *vec.Vector) bool {
	if values.Hi == nil {
		return false
	}
	e.writeSeries(values.Words, 0)
	e.writeSeries(values.Hi, 0)
	return true
}

func (wideEncoding) load(l *loader, n int) body {
	if !l.expect(l.typ.MayBeWide(), "two words") {
		return nil
	}
	b := &wideBody{l.loadSeries(n), l.loadSeries(n)}
	if l.Err() != nil {
		return nil
	}
	all := allRows(0, n)
	l.checkBounds(extremes(&vec.Vector{Type: l.typ, Words: b.low.read(l.words.take(n), all), Hi: b.high.read(l.words.take(n), all)}))
	return b
}

type wideBody struct{ low, high packed }

func (b *wideBody) memorySize() int { return b.low.memorySize() + b.high.memorySize() }

func (b *wideBody) decode(dst *vec.Vector, t vec.Type, s selection) error {
	dst.Reset(t, s.span())
	dst.MakeWide()
	dst.Words, dst.Hi = b.low.read(dst.Words, s), b.high.read(dst.Hi, s)
	return nil
}

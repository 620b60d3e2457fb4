package tablet

import (
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// rawTextEncoding stores the lengths of texts, then their bytes end to end.
type rawTextEncoding struct{}

func (rawTextEncoding) write(e *encoder, values *vec.Vector) bool {
	if !values.Type.IsBytes() {
		return false
	}
	views, lengths := e.storedViews(values), e.words.take(len(values.Words))
	for i, view := range views {
		lengths[i] = int64(vec.ViewLen(view))
	}
	e.writeSeries(lengths, 0)
	at, moved := len(e.Buf), e.words.take(len(views))
	copy(moved, views)
	e.Buf = vec.Extend(e.Buf, at+int(simd.Sum(lengths)))
	simd.CopyTexts(e.Buf[at:], 0, moved, values.Data)
	return true
}

// storedViews returns the views of values with an empty one for each NULL.
func (e *encoder) storedViews(values *vec.Vector) []int64 {
	if values.Nulls == nil {
		return values.Words
	}
	views := e.words.take(len(values.Words))
	copy(views, values.Words)
	for row := range values.Nulls.Ones() {
		views[row] = 0
	}
	return views
}

func (rawTextEncoding) load(l *loader, n int) body {
	if !l.expect(l.typ.IsBytes(), "text") {
		return nil
	}
	b := l.newRawTextBody(l.readTexts(n, fault.MaxValueBytes))
	return &b
}

// readTexts reads n lengths and that many bytes. It returns where each text
// starts, and then where the last ends, in scratch memory.
func (l *loader) readTexts(n int, longest int64) (starts []int64, data []byte) {
	lengths := l.readSeries(n, 0)
	if lo, hi := simd.MinMax(lengths); lo < 0 || hi > longest {
		l.Failf("texts are %d to %d bytes long", lo, hi)
	}
	starts = l.words.take(n + 1)
	starts[0] = 0
	copy(starts[1:], lengths)
	simd.PrefixSum(starts, 0)
	return starts, l.Raw(int(starts[n]))
}

// rawTextBody is texts end to end.
type rawTextBody struct {
	// starts has one more value than there are rows: the end of the last.
	starts packed
	data   []byte
}

// newRawTextBody keeps the memory of neither argument.
func (l *loader) newRawTextBody(starts []int64, data []byte) rawTextBody {
	return rawTextBody{l.packStarts(starts), l.buffer.clone(data)}
}

func (b *rawTextBody) memorySize() int { return b.starts.memorySize() + cap(b.data) }

// stretch returns the texts of the rows from from up to to.
func (b *rawTextBody) stretch(from, to int) []byte {
	end := b.starts.at(to)
	return b.data[b.starts.at(from):end:end]
}

func (b *rawTextBody) decode(dst *vec.Vector, t vec.Type, s selection) error {
	dst.Reset(t, s.span())
	dst.Words, dst.Data = readViews(dst.Words, &b.starts, s), b.stretch(s.from, s.to)
	return nil
}

// readViews returns the views of the chosen rows in dst, which has room for
// s.span(). They count from the start of row s.from.
func readViews(dst []int64, starts *packed, s selection) []int64 {
	dst, origin := dst[:s.span()], starts.at(s.from)
	if s.sparse != nil {
		for i, row := range s.sparse {
			start, length := starts.interval(s.from + int(row))
			dst[i] = vec.View(start-int(origin), length)
		}
		return dst[:s.count]
	}
	starts.unpack(dst, s.from)
	end := starts.at(s.to)
	for i := len(dst) - 1; i >= 0; i-- {
		start := dst[i]
		dst[i], end = vec.View(int(start-origin), int(end-start)), start
	}
	s.squeeze(dst)
	return dst[:s.count]
}

func (b *rawTextBody) equalBytes(mask vec.Bitmap, from, to int, value string) {
	var starts [stretchRows + 1]int64
	var lengths [stretchRows]int64
	for row := from; row < to; row += stretchRows {
		n := min(stretchRows, to-row)
		part := mask[(row-from)/64:][:vec.BitmapWords(n)]
		b.starts.unpack(starts[:n+1], row)
		simd.Sub(lengths[:n], starts[1:n+1], starts[:n])
		simd.Between(part, lengths[:n], int64(len(value)), int64(len(value)))
		for i := range part.Ones() {
			if string(b.data[starts[i]:starts[i+1]]) != value {
				part.Clear(i)
			}
		}
	}
}

package output

import (
	"slices"
	"unsafe"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

const (
	// stripeCells is how many values are spelled before they are woven: they stay in the nearest caches.
	stripeCells = 4096
	// Copying a long row twice costs more time than columns save, and memory too.
	maxWovenRowBytes = 1024
	// The entries of a dictionary are kept spelled up to these sizes, for all the columns together.
	maxKeptEntries = 1 << 18
	maxKeptBytes   = 2 << 20

	// stride is the bytes of one move. A shorter text is moved with what follows it, which the next overwrites.
	stride = 16
)

// A Weaver makes an Encoder's lines a column at a time, so that it decides how to
// spell a type once for many rows, and spells a run or a dictionary's entry once.
// Then it weaves the columns into lines. It is for one goroutine.
type Weaver struct {
	encoder Encoder
	strands []strand
}

// A strand is one column of a stripe of rows, as text.
type strand struct {
	// A view into data for each row. The glue that follows a value is a part of it.
	views []int64
	data  []byte

	before, after []byte // glue; only the first column has any before

	// If dict is set, data lasts from stripe to stripe, and entries has the view of each entry, or 0.
	dict    *vec.Vector
	entries []int64
}

// NewWeaver returns a Weaver of e's lines.
func NewWeaver(e Encoder) *Weaver {
	glue := e.glue()
	w := &Weaver{encoder: e, strands: make([]strand, len(glue)-1)}
	for i := range w.strands {
		w.strands[i].after = glue[i+1]
	}
	w.strands[0].before = glue[0]
	return w
}

// AppendRows appends all the rows of batch.
func (w *Weaver) AppendRows(dst []byte, batch *vec.Batch) []byte {
	if !w.encoder.isRegular(batch) || hasLongRows(batch) {
		return AppendRows(dst, w.encoder, batch)
	}
	stripe := max(stripeCells/len(w.strands), 16)
	for from := 0; from < batch.Rows; from += stripe {
		rows, size := min(stripe, batch.Rows-from), 0
		for i := range w.strands {
			size += w.spell(&w.strands[i], batch.Cols[i], from, rows)
		}
		dst = w.weave(dst, rows, size)
	}
	return dst
}

func hasLongRows(batch *vec.Batch) bool {
	var size int64
	for _, v := range batch.Cols {
		// A small dictionary is spelled once, however many rows use it.
		if !keepsEntries(v, len(batch.Cols)) || len(v.Dict.Data) > maxKeptBytes/len(batch.Cols) {
			size += v.MeteredSize()
		}
	}
	return size > maxWovenRowBytes*int64(batch.Rows)
}

func keepsEntries(v *vec.Vector, columns int) bool {
	return v.Dict != nil && len(v.Dict.Words) <= maxKeptEntries/columns
}

// spell fills s with some rows of v, and returns the sum of their lengths.
func (w *Weaver) spell(s *strand, v *vec.Vector, from, rows int) (size int) {
	s.views = vec.Resize(s.views, rows)
	if keepsEntries(v, len(w.strands)) {
		w.spellEntries(s, v, from)
	} else if s.dict, s.data = nil, s.data[:0]; v.IsConst() {
		simd.Fill(s.views, w.spellCell(s, v, 0))
	} else if quote, ok := w.encoder.scalarQuote(v.Type); ok && v.IsFlat() && v.Hi == nil && !v.Type.IsBytes() {
		s.spellScalars(v.Type, v.Words[from:from+rows], quote)
		w.spellNulls(s, v, from)
	} else {
		for i := range s.views {
			s.views[i] = w.spellCell(s, v, from+i)
		}
	}
	s.data = slices.Grow(s.data, stride)
	for _, view := range s.views {
		size += vec.ViewLen(view)
	}
	return size
}

func (w *Weaver) spellCell(s *strand, v *vec.Vector, row int) (view int64) {
	start := len(s.data)
	s.data = append(w.encoder.appendCell(append(s.data, s.before...), v, row), s.after...)
	return vec.View(start, len(s.data)-start)
}

func (w *Weaver) spellNulls(s *strand, v *vec.Vector, from int) {
	if v.Nulls == nil {
		return
	}
	var null int64
	for i := range s.views {
		if v.Nulls.Get(from + i) {
			if null == 0 {
				null = w.spellCell(s, v, from+i)
			}
			s.views[i] = null
		}
	}
}

// spellEntries spells those entries of v's dictionary that it has not met before.
func (w *Weaver) spellEntries(s *strand, v *vec.Vector, from int) {
	if s.dict != v.Dict || len(s.data) > maxKeptBytes/len(w.strands) {
		s.dict, s.data = v.Dict, s.data[:0]
		s.entries = vec.ExtendZero(s.entries[:0], len(v.Dict.Words))
	}
	for i, code := range v.Words[from : from+len(s.views)] {
		if s.entries[code] == 0 {
			s.entries[code] = w.spellCell(s, v.Dict, int(code))
		}
		s.views[i] = s.entries[code]
	}
	w.spellNulls(s, v, from)
}

func (s *strand) spellScalars(t vec.Type, words []int64, quote string) {
	before, after := append(slices.Clip(s.before), quote...), s.after
	if quote != "" {
		after = append([]byte(quote), after...)
	}
	data, views, isInteger := s.data, s.views[:len(words)], t.IsInteger()
	for i, word := range words {
		// For an integer a mispredicted branch would cost as much as the spelling.
		if !isInteger && i > 0 && word == words[i-1] {
			views[i] = views[i-1]
			continue
		}
		start := len(data)
		if data = appendGlue(data, before); isInteger {
			data = text.AppendInt(data, word)
		} else {
			data = text.Append(data, t, word, word>>63)
		}
		data = appendGlue(data, after)
		views[i] = vec.View(start, len(data)-start)
	}
	s.data = data
}

// appendGlue spares the shortest glue a call.
func appendGlue(dst, glue []byte) []byte {
	switch len(glue) {
	case 0:
		return dst
	case 1:
		return append(dst, glue[0])
	}
	return append(dst, glue...)
}

// weave appends the lines of the strands, which come to size bytes. Checks of bounds would
// take most of its time. It needs none: dst and each strand's data have a stride to spare.
func (w *Weaver) weave(dst []byte, rows, size int) []byte {
	dst = slices.Grow(dst, size+stride)
	to, strands := unsafe.Add(unsafe.Pointer(unsafe.SliceData(dst)), len(dst)), w.strands
	for row := range rows {
		for i := range strands {
			view := strands[i].views[row]
			from, n := unsafe.Add(unsafe.Pointer(unsafe.SliceData(strands[i].data)), vec.ViewOffset(view)), vec.ViewLen(view)
			*(*[stride]byte)(to) = *(*[stride]byte)(from)
			for done := stride; done < n; done += stride {
				*(*[stride]byte)(unsafe.Add(to, done)) = *(*[stride]byte)(unsafe.Add(from, done))
			}
			to = unsafe.Add(to, n)
		}
	}
	return dst[:len(dst)+size]
}

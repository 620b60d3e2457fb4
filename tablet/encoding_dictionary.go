package tablet

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// dictionaryEncoding stores the distinct values in order, in another encoding,
// then a series with each row's place among them.
type dictionaryEncoding struct{}

const (
	// longRun is the mean length from which numbers in runs get a dictionary
	// whatever it saves, so that queries work on each run's value once.
	longRun = 32
	// fewRows is the size under which a block has no use for a dictionary.
	fewRows = 8
)

// mostEntries returns the size up to which a dictionary of values pays.
func (e *encoder) mostEntries(values *vec.Vector) int {
	n, t := len(values.Words), values.Type
	switch {
	case n < fewRows || values == &e.entries || values.Hi != nil || t.Kind == vec.Boolean:
		return 0
	case t.IsBytes() && e.effort != Quick:
		return n / 2
	case t.IsBytes():
		return n / 8
	case e.effort != Compact:
		return 0
	case t.IsFloat() || e.runStarts(values.Words).Count()*longRun <= n:
		return n / 8
	}
	// Plain integers are the quickest to compute with, so codes must be far narrower.
	codeWidth := int(widthOf(frameOf(values.Words).top)) * 3 / 5
	if codeWidth < 2 {
		return 0
	}
	return min(n/8, 1<<min(codeWidth, 16))
}

func (dictionaryEncoding) write(e *encoder, values *vec.Vector) bool {
	most := e.mostEntries(values)
	if most == 0 {
		return false
	}
	codes := e.words.take(len(values.Words))
	// Text that comes as codes needs no hashing, unless their dictionary repeats itself.
	given := &e.gathered
	found := given.Dict != nil && values.Type.IsBytes() && e.finder.findCodes(codes, e.fillNulls(given.Words, values.Nulls), given.Dict, most)
	if !found && !e.finder.find(codes, values, most) {
		return false
	}
	e.sortEntries(values, codes)
	e.Count(len(e.entries.Words))
	e.writeValues(&e.entries)
	e.writeSeries(codes, 0)
	return true
}

// sortEntries sets e.entries to the values that the finder found, in order, and renumbers codes to match.
func (e *encoder) sortEntries(values *vec.Vector, codes []int64) {
	found := e.finder.entries
	for i := range found {
		entry := &found[i]
		switch entry.tail = uint64(i); {
		case values.Type.IsBytes():
			entry.head = bits.ReverseBytes64(entry.head)
		case values.Type.IsFloat():
			entry.head = uint64(vec.FloatOrder(entry.word)) ^ 1<<63
		default:
			entry.head = uint64(entry.word) ^ 1<<63
		}
	}
	e.finder.sort(values)
	e.entries.Reset(values.Type, len(found))
	words, places := e.entries.Words[:0], e.words.take(len(found))
	for i, entry := range found {
		repeated := i > 0 && values.Type.IsBytes() && entry.head == found[i-1].head &&
			bytes.Equal(vec.ViewBytes(values.Data, entry.word), vec.ViewBytes(values.Data, found[i-1].word))
		if !repeated {
			words = append(words, entry.word)
		}
		places[entry.tail] = int64(len(words) - 1)
	}
	e.entries.Words, e.entries.Data = words, values.Data
	simd.Lookup(codes, places, codes)
}

func (dictionaryEncoding) load(l *loader, n int) body {
	if !l.expect(!l.inDictionary && l.typ.Kind != vec.Interval, "a dictionary") {
		return nil
	}
	l.inDictionary = true
	count := l.readCount(1, n, "entries")
	// A vector's dictionary may be kept, so it is never in a Buffer.
	buffer := l.buffer
	l.buffer = nil
	stored := l.loadValues(count)
	l.buffer = buffer
	b := &dictionaryBody{entries: new(vec.Vector), codes: l.loadSeries(n), hasNulls: l.stats.Nulls > 0}
	if b.codes.base < 0 || b.codes.max() >= int64(count) {
		l.Failf("codes run from %d to %d in a dictionary of %d", b.codes.base, b.codes.max(), count)
	}
	if l.Err() != nil {
		return nil
	}
	if err := stored.decode(b.entries, l.typ, allRows(0, count)); err != nil {
		l.Failf("dictionary: %w", err)
		return nil
	}
	for i := 1; i < count; i++ {
		// Floats that differ in their bits can be equal: zeros, and NaNs.
		if order := vec.CompareRows(b.entries, i-1, b.entries, i); order > 0 || order == 0 && !l.typ.IsFloat() {
			l.Failf("dictionary is out of order at entry %d", i)
			return nil
		}
	}
	return b
}

type dictionaryBody struct {
	entries  *vec.Vector
	codes    packed
	hasNulls bool
}

// constantBody returns the body of rows that all hold value.
func constantBody(value vec.Value) *dictionaryBody {
	entries := vec.New(value.Type)
	entries.AppendValue(value)
	if !value.Type.IsBytes() && entries.Hi == nil {
		entries.SetBounds(value.Word, value.Word)
	}
	return &dictionaryBody{entries: entries, codes: packed{frame: frame{step: 1}, data: noBits[:]}}
}

var noBits [simd.Padding]byte

func (b *dictionaryBody) memorySize() int {
	return b.codes.memorySize() + 8*(cap(b.entries.Words)+cap(b.entries.Hi)) + cap(b.entries.Data)
}

func (b *dictionaryBody) decode(dst *vec.Vector, t vec.Type, s selection) error {
	lo, hi := b.codes.bounds(s.from, s.to)
	if lo == hi && !b.hasNulls {
		dst.Slice(b.entries, int(lo), int(lo)+1)
		if !t.IsBytes() && dst.Hi == nil {
			dst.SetBounds(dst.Words[0], dst.Words[0])
		}
		dst.Repeat(s.count)
		return nil
	}
	dst.ResetDict(b.entries, s.span())
	dst.Words = b.codes.read(dst.Words, s)
	dst.SetBounds(lo, hi)
	return nil
}

func (b *dictionaryBody) between(mask vec.Bitmap, from, to int, lo, hi int64) bool {
	words, float := b.entries.Words, b.entries.Type.IsFloat()
	if b.entries.Type.IsBytes() || b.entries.Hi != nil {
		return false
	}
	order := func(code int) int64 {
		if float {
			return vec.FloatOrder(words[code])
		}
		return words[code]
	}
	first := search(0, len(words), func(code int) bool { return order(code) >= lo })
	end := search(first, len(words), func(code int) bool { return order(code) > hi })
	b.codes.between(mask, from, to, int64(first), int64(end-1))
	return true
}

func (b *dictionaryBody) equalBytes(mask vec.Bitmap, from, to int, value string) {
	n := len(b.entries.Words)
	code := search(0, n, func(code int) bool { return b.entries.Str(code) >= value })
	if code == n || b.entries.Str(code) != value {
		clear(mask)
		return
	}
	b.codes.between(mask, from, to, int64(code), int64(code))
}

// matchCodes marks the rows whose entry is marked.
func (b *dictionaryBody) matchCodes(mask vec.Bitmap, from, to int, entries vec.Bitmap) {
	entries = entries[:vec.BitmapWords(len(b.entries.Words))]
	// Entries are in order, so a comparison or a prefix marks one stretch of them.
	first, last, count := 0, -1, 0
	for i, word := range entries {
		if word == 0 {
			continue
		}
		if count == 0 {
			first = 64*i + bits.TrailingZeros64(word)
		}
		last, count = 64*i+bits.Len64(word)-1, count+bits.OnesCount64(word)
	}
	if count == last-first+1 {
		b.codes.between(mask, from, to, int64(first), int64(last))
		return
	}
	if b.codes.step == 1 {
		b.codes.inSet(mask, from, to, entries, 0)
		return
	}
	var codes [stretchRows]int64
	for row := from; row < to; row += stretchRows {
		part := codes[:min(stretchRows, to-row)]
		b.codes.unpack(part, row)
		simd.InSet(mask[(row-from)/64:], part, entries, 0)
	}
}

// sameEntries reports whether two dictionaries of a column are interchangeable.
func sameEntries(a, b *vec.Vector) bool {
	return slices.Equal(a.Words, b.Words) && slices.Equal(a.Hi, b.Hi) && bytes.Equal(a.Data, b.Data)
}

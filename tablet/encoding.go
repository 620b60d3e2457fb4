package tablet

import "github.com/steledb/stele/internal/vec"

// An encoding is a way to store the values of a block, or of a dictionary.
type encoding interface {
	// write writes values, or returns false if they do not suit. They are flat,
	// not empty, and have a value of another row under each NULL.
	write(e *encoder, values *vec.Vector) bool
	// load reads n values. It fails l unless every later call on the body is safe.
	load(l *loader, n int) body
}

// encodings is in order of preference: the first that suits is used. Tags are stored.
var encodings = [...]struct {
	tag byte
	encoding
}{
	{5, dictionaryEncoding{}},
	{4, fsstEncoding{}},
	{3, rawTextEncoding{}},
	{2, alpEncoding{}},
	{1, wideEncoding{}},
	{0, wordEncoding{}},
}

// A body is the values of a loaded block, without its NULLs.
type body interface {
	// decode resets dst to the chosen rows.
	decode(dst *vec.Vector, t vec.Type, s selection) error
	memorySize() int
}

// A body that can filter without decoding has one or both of these methods,
// which are those of Block but for NULLs.
type (
	rangeFilter interface {
		between(mask vec.Bitmap, from, to int, lo, hi int64) bool
	}
	textFilter interface {
		equalBytes(mask vec.Bitmap, from, to int, value string)
	}
)

func (e *encoder) writeValues(values *vec.Vector) {
	start := len(e.Buf)
	for _, candidate := range encodings {
		if e.Buf = append(e.Buf[:start], candidate.tag); candidate.write(e, values) {
			return
		}
	}
}

// loadValues returns a body that must not be used if l has failed.
func (l *loader) loadValues(n int) body {
	tag := l.Byte()
	for _, candidate := range encodings {
		if candidate.tag == tag {
			return candidate.load(l, n)
		}
	}
	l.Failf("no encoding has tag %d", tag)
	return nil
}

// expect fails l unless the named encoding suits the column's type.
func (l *loader) expect(suits bool, name string) bool {
	if !suits {
		l.Failf("%s cannot be stored as %s", l.typ, name)
	}
	return l.Err() == nil
}

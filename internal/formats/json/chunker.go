package json

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/bits"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const maxRecordBytes = fault.MaxValueBytes

// A chunk is whole records, and the buffer of the worker that holds it.
type chunk struct {
	file *file
	// data has the text up to end, then a zero at which every loop stops, and then
	// as much room again for the values that must be rewritten, and simd.Padding.
	data []byte
	end  int
	line int64 // on which data starts
	// first and last say whether the chunk is at either end of its file.
	first, last bool
	ascii       bool
	// flaw is why the file cannot be read past the chunk, which may then end within a record.
	flaw error
}

// countLines returns the line ends in text. LF, CRLF and CR each end a line.
func countLines(text []byte) int64 {
	n := bytes.Count(text, []byte("\n"))
	if returns := bytes.Count(text, []byte("\r")); returns > 0 {
		n += returns - bytes.Count(text, []byte("\r\n"))
	}
	return int64(n)
}

// A chunker cuts a stream into chunks. This one step is serial; it does nothing else.
type chunker struct {
	feed    stream.Feed
	text    *stream.Stream
	file    *file
	line    int64
	started bool
	braces
}

func newChunker(budget *input.Budget) *chunker { return &chunker{feed: stream.Feed{Budget: budget}} }

func (k *chunker) Start(f *file, text *stream.Stream, size int) error {
	k.feed.Start(text, f.TextBytes, size)
	k.text, k.file, k.line, k.started = text, f, 1, false
	return nil
}

func (k *chunker) Next(ctx context.Context, c *chunk) (sequel stream.Sequel, err error) {
	*c = chunk{file: k.file, data: c.data, line: k.line, first: !k.started}
	if err := k.feed.Resume(&c.data); err != nil {
		return sequel, err
	}
	for k.started = true; c.end == 0 && sequel == stream.More; {
		if sequel, err = k.extend(ctx, c); err != nil {
			return sequel, err
		}
	}
	if sequel != stream.More {
		c.end = len(c.data)
	}
	return sequel, k.finish(c)
}

// extend reads more into c, and looks for its end.
func (k *chunker) extend(ctx context.Context, c *chunk) (stream.Sequel, error) {
	// The longest record may follow a separator and some indentation.
	const longest = maxRecordBytes + 1024
	readErr, err := k.feed.Fill(ctx, &c.data, longest)
	switch {
	case err != nil:
		return stream.Flaw, err
	case errors.Is(readErr, io.EOF):
		c.last = true
		return stream.EndOfFile, nil
	case readErr != nil:
		c.flaw = readErr
	default:
		if c.end, err = k.cut(c.data); err != nil || c.end > 0 || len(c.data) < longest {
			return stream.More, err
		}
		c.flaw = errLong
	}
	return stream.Flaw, nil
}

// finish keeps what follows the end of c for the next chunk.
func (k *chunker) finish(c *chunk) error {
	if err := k.feed.Carry(c.data[c.end:]); err != nil {
		return err
	}
	k.line += countLines(c.data[:c.end])
	if err := input.Extend(k.feed.Budget, &c.data, 2*c.end+1); err != nil {
		return err
	}
	c.data[c.end], c.ascii = 0, k.text.IsASCII()
	return nil
}

// cut returns where the last whole record ends, or 0.
func (k *chunker) cut(data []byte) (int, error) {
	if k.file.layout != array {
		if end := lastLineBetweenObjects(data); end > 0 {
			return end, nil
		}
	}
	if text := bytes.TrimLeft(data, " \t\r\n,"); k.file.layout == lines && bytes.ContainsAny(text, "\r\n") {
		// Lines may be broken, and then counting their quotes and braces would mislead.
		last := max(bytes.LastIndex(data, []byte("\n{")), bytes.LastIndex(data, []byte("\r{")), 0)
		return len(bytes.TrimRight(data[:last], "\r\n")), nil
	}
	return k.lastObjectEnd(k.feed.Budget, data)
}

// lastLineBetweenObjects finds a line end with a closing brace before it and an
// opening one after it. No string holds a line end, and within an object a comma
// would part the two, so the place is between records whatever precedes it.
func lastLineBetweenObjects(data []byte) int {
	for at := len(data); at > 0; {
		if at = bytes.LastIndexByte(data[:at], '{'); at < 0 {
			break
		}
		newLine := false
		for ; at > 0 && isSpace(data[at-1]); at-- {
			newLine = newLine || isLineEnd(data[at-1])
		}
		if newLine && at > 0 && data[at-1] == '}' {
			return at
		}
	}
	return 0
}

// braces has a bit for each byte of a text.
type braces struct{ quoted, opening, closing vec.Bitmap }

// lastObjectEnd counts the braces outside strings, 64 bytes at a time.
func (b *braces) lastObjectEnd(budget *input.Budget, data []byte) (int, error) {
	for _, mask := range []*vec.Bitmap{&b.quoted, &b.opening, &b.closing} {
		if err := input.Extend(budget, mask, vec.BitmapWords(len(data))); err != nil {
			return 0, err
		}
	}
	simd.Classify(b.quoted, data, '"', '"', '"', '"')
	simd.Classify(b.opening, data, '{', '{', '{', '{')
	simd.Classify(b.closing, data, '}', '}', '}', '}')
	for at := 0; ; at += 2 {
		n := bytes.IndexByte(data[at:], '\\')
		if at += n; n < 0 || at+1 == len(data) {
			break
		}
		b.quoted.Clear(at + 1)
	}
	var inside uint64
	depth := 0
	for i, parity := range b.quoted {
		for shift := 1; shift < 64; shift *= 2 {
			parity ^= parity << shift
		}
		parity ^= inside
		inside = uint64(int64(parity) >> 63)
		b.opening[i] &^= parity
		b.closing[i] &^= parity
		depth += bits.OnesCount64(b.opening[i]) - bits.OnesCount64(b.closing[i])
	}
	for i := len(b.closing) - 1; i >= 0; i-- {
		for word := b.opening[i] | b.closing[i]; word != 0; {
			bit := bits.Len64(word) - 1
			switch word &^= 1 << bit; {
			case b.opening[i]>>bit&1 != 0:
				depth--
			case depth <= 0:
				return 64*i + bit + 1, nil
			default:
				depth++
			}
		}
	}
	return 0, nil
}

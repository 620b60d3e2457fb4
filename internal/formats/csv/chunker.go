package csv

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const maxRecordBytes = fault.MaxValueBytes

var (
	errUnclosed = errors.New("the quote that opens this field is never closed; close it, or set QUOTE or ESCAPE")
	errStray    = errors.New(`text follows the closing quote; write a quote inside quotes as two, or set ESCAPE, or QUOTE = '' for none`)
)

// A flaw is something wrong at one place in a file.
type flaw struct {
	line  int64
	field int // from 0; -1 if it is about no one field
	cause error
}

// in words the flaw, calling the field by one of names if there are enough.
func (f *flaw) in(file string, names []string) error {
	switch {
	case f.field < 0:
		return fmt.Errorf("%s line %d: %w", file, f.line, f.cause)
	case f.field < len(names):
		return fmt.Errorf("%s line %d, column %q: %w", file, f.line, names[f.field], f.cause)
	}
	return fmt.Errorf("%s line %d, column %d: %w", file, f.line, f.field+1, f.cause)
}

// A chunk is whole records, each with its line end, and the buffers of the
// worker that holds it. simd.Padding bytes follow data.
type chunk struct {
	dialect
	data []byte
	line int64 // on which data starts
	// flaw is what is wrong with the record after data, if anything is known to be.
	flaw *flaw
	// A tolerant chunk goes on after a broken record, and lists it in broken.
	tolerant bool
	broken   []breakage
	ascii    bool

	hasQuotes bool
	quoted    vec.Bitmap // if hasQuotes: the bytes between quotes
	masks     [2]vec.Bitmap
}

// A breakage is a place that makes its record unreadable.
type breakage struct {
	at    int
	cause error
}

// resize makes room for n bytes, keeping those that are there.
func (c *chunk) resize(budget *input.Budget, n int) error {
	for _, mask := range []*vec.Bitmap{&c.quoted, &c.masks[0], &c.masks[1]} {
		if err := input.Extend(budget, mask, vec.BitmapWords(n)); err != nil {
			return err
		}
	}
	return input.Extend(budget, &c.data, n)
}

// truncate keeps the first n bytes.
func (c *chunk) truncate(n int) {
	words := vec.BitmapWords(n)
	c.broken = slices.DeleteFunc(c.broken, func(b breakage) bool { return b.at >= n })
	c.data, c.quoted, c.masks = c.data[:n], c.quoted[:words], [2]vec.Bitmap{c.masks[0][:words], c.masks[1][:words]}
}

func (c *chunk) isQuoted(at int) bool { return c.hasQuotes && c.quoted.Get(at) }

// markQuotes returns where the first malformed field is, or -1. atEnd says that no text follows.
func (c *chunk) markQuotes(atEnd bool) int {
	c.broken = c.broken[:0]
	if c.hasQuotes = c.quote != 0 && bytes.IndexByte(c.data, c.quote) >= 0; !c.hasQuotes {
		return -1
	}
	malformed := -1
	if !c.quoteByParity(c.quoted, c.masks[0], c.data) {
		malformed = c.quoteByWalking(c.quoted, c.data)
	}
	for c.tolerant {
		switch {
		case malformed >= 0:
			malformed = c.breakLine(malformed, errStray)
		case atEnd && c.isQuoted(len(c.data)-1):
			malformed = c.breakLine(c.afterLast(len(c.data), c.delimiter), errUnclosed)
		default:
			return -1
		}
	}
	return malformed
}

// breakLine gives up the field at offset at with the rest of its line, so that a
// lost quote costs one row, and goes on to the next malformed field.
func (c *chunk) breakLine(at int, cause error) (malformed int) {
	c.broken = append(c.broken, breakage{at, cause})
	c.quoted[at/64] &= 1<<(at%64) - 1
	clear(c.quoted[at/64+1:])
	n := bytes.IndexAny(c.data[at:], "\r\n")
	if n < 0 {
		return -1
	}
	return c.walkFrom(c.quoted, c.data, at+n)
}

// recordStart returns where the record that holds offset at begins.
func (c *chunk) recordStart(at int) int { return c.afterLast(at, '\n') }

// afterLast returns the offset after the last line end or mark before at that is not quoted, or 0.
func (c *chunk) afterLast(at int, mark byte) int {
	const window = 1024
	for at > 0 {
		from := (at - 1) / window * window
		found := c.masks[0][from/64 : vec.BitmapWords(at)]
		simd.Classify(found, c.data[from:at], '\n', '\r', mark, mark)
		if c.hasQuotes {
			found.AndNot(c.quoted[from/64:][:len(found)])
		}
		for i, word := range slices.Backward(found) {
			if word != 0 {
				return from + 64*i + bits.Len64(word)
			}
		}
		at = from
	}
	return 0
}

// lineAt returns the line of offset at.
func (c *chunk) lineAt(at int) int64 { return c.line + c.countLines(c.data[:at]) }

// countLines returns the line ends in a part of the chunk. LF, CRLF and CR each end a line, within quotes too.
func (c *chunk) countLines(data []byte) int64 {
	if bytes.IndexByte(data, '\r') < 0 {
		return int64(bytes.Count(data, []byte{'\n'}))
	}
	feeds, returns := c.masks[0][:vec.BitmapWords(len(data))], c.masks[1][:vec.BitmapWords(len(data))]
	simd.Classify(feeds, data, '\n', '\n', '\n', '\n')
	simd.Classify(returns, data, '\r', '\r', '\r', '\r')
	line, last := int64(0), uint64(0)
	for i, word := range returns {
		line += int64(bits.OnesCount64(word | feeds[i]&^(word<<1|last)))
		last = word >> 63
	}
	return line
}

// failAt ends c before the record that holds offset at, with a flaw there.
func (c *chunk) failAt(at int, cause error) {
	start := c.recordStart(at)
	c.flaw = &flaw{line: c.lineAt(at), cause: cause}
	for i := start; i < at; i++ {
		if c.data[i] == c.delimiter && !c.isQuoted(i) {
			c.flaw.field++
		}
	}
	c.truncate(start)
}

// failInQuote is failAt for the field that is still open at the end of c.
func (c *chunk) failInQuote(cause error) { c.failAt(c.afterLast(len(c.data), c.delimiter), cause) }

// checkText ends c before the first record that is not UTF-8, or lists them all if it is tolerant.
func (c *chunk) checkText() {
	if c.ascii || utf8.Valid(c.data) {
		return
	}
	for at := 0; at < len(c.data); {
		r, size := utf8.DecodeRune(c.data[at:])
		if r == utf8.RuneError && size == 1 {
			if !c.tolerant {
				c.failAt(at, stream.ErrEncoding)
				return
			}
			c.broken = append(c.broken, breakage{at, stream.ErrEncoding})
			size = max(bytes.IndexAny(c.data[at:], "\r\n"), 1)
		}
		at += size
	}
	slices.SortStableFunc(c.broken, func(a, b breakage) int { return cmp.Compare(a.at, b.at) })
}

// A chunker cuts a stream into chunks. Whether a line end is quoted depends on
// all the text before it, so this one step is serial; it does nothing else.
type chunker struct {
	feed     stream.Feed
	text     *stream.Stream // nil for a sample
	dialect  dialect
	tolerant bool
	line     int64
}

func (k *chunker) Start(f *file, text *stream.Stream, size int) error {
	if _, err := text.Discard(int(f.offset)); err != nil {
		return fmt.Errorf("read %s: %w", f.Name, err)
	}
	k.feed.Start(text, f.TextBytes, size)
	k.text, k.dialect, k.line = text, f.dialect, f.line
	return nil
}

func (k *chunker) Next(ctx context.Context, c *chunk) (sequel stream.Sequel, err error) {
	c.dialect, c.line, c.flaw, c.tolerant = k.dialect, k.line, nil, k.tolerant
	if err := k.feed.Resume(&c.data); err != nil {
		return sequel, err
	}
	end := 0
	for end == 0 && sequel == stream.More {
		readErr, err := k.fill(ctx, c)
		if err != nil {
			return sequel, err
		}
		end, sequel = c.cut(readErr)
	}
	if c.ascii = k.text != nil && k.text.IsASCII(); sequel != stream.More {
		return sequel, nil
	}
	err = k.feed.Carry(c.data[end:])
	c.truncate(end)
	k.line = c.lineAt(end)
	return sequel, err
}

// fill reads more into c, and ends the last line of the text.
func (k *chunker) fill(ctx context.Context, c *chunk) (readErr, err error) {
	// The longest record is known to be whole two bytes after its end.
	if readErr, err = k.feed.Fill(ctx, &c.data, maxRecordBytes+2); err != nil {
		return nil, err
	}
	n := len(c.data)
	if err := c.resize(k.feed.Budget, n+1); err != nil {
		return nil, err
	}
	if errors.Is(readErr, io.EOF) && n > 0 && !isLineEnd(c.data[n-1]) {
		c.data[n] = '\n'
		n++
	}
	c.truncate(n)
	return readErr, nil
}

// cut returns where the last whole record of c ends, if more follows. Else it
// leaves c as it is to be read.
func (c *chunk) cut(readErr error) (end int, sequel stream.Sequel) {
	malformed, n := c.markQuotes(errors.Is(readErr, io.EOF)), len(c.data)
	open := n > 0 && c.isQuoted(n-1)
	switch {
	case malformed >= 0:
		c.failAt(malformed, errStray)
	case n > maxRecordBytes && c.recordStart(maxRecordBytes+1) == 0:
		c.failTooLong(open)
	case readErr == nil && c.data[n-1] == '\r':
		return c.recordStart(n - 1), stream.More // a line feed may follow
	case readErr == nil:
		return c.recordStart(n), stream.More
	case !errors.Is(readErr, io.EOF):
		c.failAt(n, readErr)
		c.flaw.field = -1
	case open:
		c.failInQuote(errUnclosed)
	default:
		return 0, stream.EndOfFile
	}
	return 0, stream.Flaw
}

func (c *chunk) failTooLong(inQuote bool) {
	const tooLong = "the record is longer than the limit of %d MiB; %s"
	if inQuote {
		c.failInQuote(fault.Limitf(tooLong, maxRecordBytes>>20, "if the quote that opens this field is never closed, close it, or set QUOTE or ESCAPE"))
		return
	}
	c.failAt(maxRecordBytes, fault.Limitf(tooLong, maxRecordBytes>>20, "split it"))
}

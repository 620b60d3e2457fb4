package stream

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/steledb/stele/internal/formats/input"
)

// ChunkBytes is small enough for a chunk and what is noted of it to stay in a
// core's own cache, and large enough to hold several batches.
const ChunkBytes = 512 << 10

// A Feed fills chunks with text, and carries from each to the next the record that it cut off.
// Where records end is for a format to say. Only input.Extend may allocate a chunk.
type Feed struct {
	Budget *input.Budget

	src   io.Reader
	size  int
	carry []byte
}

// Start turns to src, of about textBytes, which is to be read size bytes at a time.
func (f *Feed) Start(src io.Reader, textBytes int64, size int) {
	// A small file gets a small buffer, but not so small that a low estimate costs many chunks.
	const least = 64 << 10
	f.src, f.size, f.carry = src, int(min(int64(size), max(textBytes+1, least))), f.carry[:0]
}

// Resume begins a chunk with what Carry kept.
func (f *Feed) Resume(chunk *[]byte) error { return f.assign(chunk, f.carry) }

// Carry keeps the text after a chunk's last whole record.
func (f *Feed) Carry(rest []byte) error { return f.assign(&f.carry, rest) }

func (f *Feed) assign(dst *[]byte, text []byte) error {
	*dst = (*dst)[:0]
	err := input.Extend(f.Budget, dst, len(text))
	copy(*dst, text)
	return err
}

// Fill reads more into a chunk, up to most bytes in all. A long chunk doubles, so that
// searching it anew each time stays linear. readErr is io.EOF if the text has ended, or
// else words why it cannot be read further. err is a lack of memory or time.
func (f *Feed) Fill(ctx context.Context, chunk *[]byte, most int) (readErr, err error) {
	at := len(*chunk)
	n := min(at+max(f.size, at), most)
	if err := input.Extend(f.Budget, chunk, n); err != nil {
		return nil, err
	}
	for at < n && readErr == nil {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var got int
		got, readErr = f.src.Read((*chunk)[at:min(n, at+ChunkBytes)])
		at += got
	}
	if *chunk = (*chunk)[:at]; readErr != nil && !errors.Is(readErr, io.EOF) {
		readErr = fmt.Errorf("cannot read further: %w; write or fetch the file again", readErr)
	}
	return readErr, nil
}

package tablet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/steledb/stele/internal/fault"
)

// A file is the bytes of one tablet, wherever they are.
type file struct {
	store  *Store
	id     ID
	size   int64
	inline []byte
}

func (f *file) location() string {
	if f.inline != nil {
		return "tablet " + f.id.String() + " in the commit log"
	}
	return f.store.objects.Locate(f.id.FileName())
}

func (f *file) corruptf(offset int64, format string, args ...any) error {
	if f.store.remote != nil {
		f.store.remote.Uncache(f.id.FileName()) // The bytes may have been damaged on their way.
	}
	return fault.Corruptf(f.location(), offset, format, args...)
}

// readAt fills p from a stretch that lies within the file's size.
func (f *file) readAt(ctx context.Context, p []byte, offset int64) error {
	if f.inline != nil {
		copy(p, f.inline[offset:])
		return nil
	}
	var err error
	if f.store.remote != nil {
		err = f.store.remote.ReadAt(ctx, f.id.FileName(), p, offset)
	} else {
		err = f.store.files.readAt(ctx, f.id, p, offset)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		return f.corruptf(offset, "the file is shorter than the %d bytes that were written", f.size)
	case errors.Is(err, fs.ErrNotExist):
		if f.store.missing != nil {
			if cause := f.store.missing(ctx, f.id); cause != nil {
				return cause
			}
		}
		return f.corruptf(offset, "the file is missing: %w", err)
	}
	return fmt.Errorf("read %s: %w", f.location(), err)
}

// read returns the bytes from from up to to, which the caller must not change.
func (f *file) read(ctx context.Context, from, to int64) ([]byte, error) {
	if f.inline != nil {
		return f.inline[from:to], nil
	}
	p := make([]byte, to-from)
	return p, f.readAt(ctx, p, from)
}

// Package input holds what the readers of all formats share: the way to a
// file's bytes, the columns asked for, and the order of errors.
package input

import (
	"context"
	"errors"
	"io"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
)

// A File is one listed file, wherever it is kept. Readers reach bytes through
// it alone, so another kind of storage needs only a function that lists Files.
type File struct {
	// Name is how errors refer to the file.
	Name string
	Size int64
	// Open fails if the file has changed since it was listed.
	Open func(ctx context.Context) (Handle, error)
	// Fetch is set for a file in a bucket. It starts to fill dst from offset on.
	Fetch func(dst []byte, offset int64) *Fetch
}

// A Handle is an open File.
type Handle interface {
	io.ReaderAt
	io.Closer
}

// Release closes a handle. Nothing was written, so a failure loses nothing.
func Release(handle Handle) { _ = handle.Close() }

// A Field is one column to read.
type Field struct {
	// Index is the column's place among the names of the files.
	Index   int
	Type    vec.Type
	NotNull bool
	// Name is how errors refer to the column; if empty, they use the files' name for it.
	Name string
}

// A Source is the rows of some files. Close follows the last use of its readers.
type Source interface {
	flow.Source
	Close()
}

// A Column is a column of the table that rows are meant for.
type Column struct {
	Name string
	Type vec.Type
	// HasDefault is set if a column that the files lack is not the same as one of NULLs.
	HasDefault bool
}

// ErrNull is the cause given for a NULL in a Field that is NotNull.
var ErrNull = errors.New("the value is NULL but the column is NOT NULL; fill it in, or declare the column without NOT NULL")

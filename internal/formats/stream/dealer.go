package stream

import (
	"context"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/formats/input"
)

// A File is a file of text, with estimates from its start.
type File struct {
	input.File
	TextBytes, Rows int64
}

func (f *File) text() *File { return f }

// A Described is a format's own account of a file, which embeds a File.
type Described interface{ text() *File }

// EstimateRows returns about how many rows files have.
func EstimateRows[F Described](files []F) (rows int64) {
	for _, f := range files {
		rows += f.text().Rows
	}
	return rows
}

// A Chunker cuts the text of files of type F into chunks of type C.
type Chunker[F Described, C any] interface {
	// Start turns to a file, to cut it into chunks of about size bytes.
	Start(file F, text *Stream, size int) error
	// Next fills chunk, which may come out empty. It fails only for lack of memory or time.
	Next(ctx context.Context, chunk *C) (Sequel, error)
}

// A Sequel is what follows a chunk.
type Sequel uint8

// The sequels.
const (
	More      Sequel = iota
	EndOfFile        // the next file, if there is one
	Flaw             // nothing: the scan fails when it comes to the chunk's end
)

// A Reading says what a Dealer is to read, and how.
type Reading[F Described] struct {
	Files []F
	// Keep, if set, chooses among Files by name.
	Keep       func(name string) bool
	Encoding   Encoding
	ChunkBytes int
	Log        *input.Log
	Budget     *input.Budget
}

// A Dealer deals out the chunks of one file after another, each as a morsel. It is safe for concurrent use.
type Dealer[F Described, C any] struct {
	reading Reading[F]

	mu      sync.Mutex
	chunker Chunker[F, C]
	files   []F     // those not yet read to their end
	stream  *Stream // of files[0], once it is open
	dealt   int
}

// NewDealer returns a Dealer, whose Close closes the reading's Budget too.
func NewDealer[F Described, C any](reading Reading[F], chunker Chunker[F, C]) *Dealer[F, C] {
	if reading.Keep != nil {
		reading.Files = slices.DeleteFunc(slices.Clone(reading.Files), func(f F) bool { return !reading.Keep(f.text().Name) })
	}
	return &Dealer[F, C]{reading: reading, chunker: chunker, files: reading.Files}
}

// Morsels returns about how many chunks there are.
func (d *Dealer[F, C]) Morsels() (morsels int) {
	for _, f := range d.reading.Files {
		morsels += int(f.text().TextBytes/int64(d.reading.ChunkBytes)) + 1
	}
	return morsels
}

// A Morsel says where a chunk comes from.
type Morsel[F Described] struct {
	File   F
	Number int
	Sequel Sequel
	// Err is why the chunk could not be fetched. It is for Read to return, so that errors come in order.
	Err error
}

// FileName returns the name of the morsel's file.
func (m *Morsel[F]) FileName() string { return m.File.text().Name }

// Deal fills chunk with the next morsel, if there is one.
func (d *Dealer[F, C]) Deal(ctx context.Context, chunk *C) (m Morsel[F], ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.files) == 0 {
		return m, false
	}
	m.File, m.Number = d.files[0], d.dealt
	d.dealt++
	if m.Sequel, m.Err = d.next(ctx, chunk); m.Err != nil || m.Sequel == Flaw {
		d.drop(len(d.files))
	} else if m.Sequel == EndOfFile {
		d.drop(1)
	}
	return m, true
}

// next fills chunk from files[0].
func (d *Dealer[F, C]) next(ctx context.Context, chunk *C) (_ Sequel, err error) {
	if f := d.files[0]; d.stream == nil {
		if d.stream, err = Open(ctx, f.text().File, d.reading.Encoding); err != nil {
			return Flaw, err
		}
		if err := d.chunker.Start(f, d.stream, d.reading.ChunkBytes); err != nil {
			return Flaw, err
		}
	}
	return d.chunker.Next(ctx, chunk)
}

// drop is done with the next n files.
func (d *Dealer[F, C]) drop(n int) {
	if d.stream != nil {
		d.stream.Describe(d.reading.Log)
		d.stream.Close()
	}
	d.stream, d.files = nil, d.files[n:]
}

// Close follows the last use of the chunks.
func (d *Dealer[F, C]) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.drop(len(d.files))
	d.reading.Budget.Close()
}

package tablet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/objstore"
)

// An Effort is how hard a Writer tries to make a tablet small.
type Effort uint8

const (
	// Compact tries every encoding.
	Compact Effort = iota
	// Quick is for sorted runs that are read once: bit-packing, small
	// dictionaries of text, and no estimate of distinct values.
	Quick
	// Light is for tablets that a merge will soon replace. It leaves out what
	// takes long to try: zstd, FSST, patches, differences of values that fall,
	// dictionaries of numbers, and the estimate of distinct values where there
	// is no dictionary to count.
	Light
)

// A Layout is what must be known of a tablet before it is written.
type Layout struct {
	// Rows is from 1 to MaxRows.
	Rows      int
	Partition []vec.Value
	Effort    Effort
	// InlineBelow is the size under which the tablet gets no file, and is returned in Meta.Inline.
	InlineBelow int
}

const (
	// maxKeyBytes is the most of a key that is kept as a bound.
	maxKeyBytes = 128
	// flushBytes is how much is gathered for one write.
	flushBytes = 512 << 10
)

var errWriterDone = errors.New("the tablet is already finished or aborted")

// A Writer writes one tablet, a column at a time, for one goroutine. After an
// error, which every later call returns too, nothing of the tablet is left.
type Writer struct {
	store       *Store
	meta        *Meta
	inlineBelow int
	// file is nil until the tablet has proved too large to be inline.
	file objstore.Writer
	err  error
	*workspace
}

// NewWriter begins a tablet. The caller must Finish or Abort it.
func (s *Store) NewWriter(layout Layout) *Writer {
	w := &Writer{store: s, inlineBelow: layout.InlineBelow}
	w.meta = &Meta{ID: s.NewID(), Rows: layout.Rows, Partition: slices.Clone(layout.Partition)}
	w.workspace = s.takeWorkspace(layout.Effort)
	w.encoder.Buf = append(append(w.encoder.Buf, magic...), version)
	if layout.Rows < 1 || layout.Rows > MaxRows {
		w.stop(fmt.Errorf("a tablet holds 1 to %d rows, not %d", MaxRows, layout.Rows))
	}
	return w
}

// accepts stops w unless values, taken in order, are as many as the tablet's rows.
func (w *Writer) accepts(values *vec.Vector, order []int32) bool {
	rows := values.Len()
	if order != nil {
		rows = len(order)
	}
	if rows != w.meta.Rows {
		w.stop(fmt.Errorf("a column of %d rows was given to a tablet of %d", rows, w.meta.Rows))
	}
	return w.err == nil
}

// SetKeys records the bounds of the primary index, whose columns are key. The
// tablet's rows are those that order lists, or all as they stand if it is nil;
// they must be sorted.
func (w *Writer) SetKeys(key []*vec.Vector, order []int32) {
	if w.err != nil || len(key) == 0 || slices.ContainsFunc(key, func(v *vec.Vector) bool { return !w.accepts(v, order) }) {
		return
	}
	w.keyFields.Buf = w.keyFields.Buf[:0]
	var last []byte
	for from := 0; from < w.meta.Rows; from += BlockRows {
		w.first = appendRowKey(w.first[:0], key, order, from)
		first := shortenBelow(w.first, maxKeyBytes)
		if encodeKeyAfter(&w.keyFields, last, first); from == 0 {
			w.meta.MinKey = bytes.Clone(first)
		}
		w.last = appendRowKey(w.last[:0], key, order, min(from+BlockRows, w.meta.Rows)-1)
		last, _ = shortenAbove(w.last, maxKeyBytes) // A key starts with a low byte, so there is one above it.
		encodeKeyAfter(&w.keyFields, first, last)
	}
	if w.meta.MaxKey = w.meta.MinKey; !bytes.Equal(last, w.meta.MinKey) {
		w.meta.MaxKey = bytes.Clone(last)
	}
}

func appendRowKey(dst []byte, key []*vec.Vector, order []int32, row int) []byte {
	if order != nil {
		row = int(order[row])
	}
	for _, column := range key {
		dst = column.AppendKey(dst, row)
	}
	return dst
}

// WriteColumn adds a column: the rows of values, which has any form, that order
// lists, or all as they stand if it is nil.
func (w *Writer) WriteColumn(ctx context.Context, id expr.ColumnID, values *vec.Vector, order []int32) error {
	if !w.accepts(values, order) {
		return w.err
	}
	if err := w.encodeColumn(id, values, order, w.meta.Rows, func() error { return w.flushIfFull(ctx) }); err != nil {
		w.stop(err)
	}
	return w.err
}

func (w *Writer) flushIfFull(ctx context.Context) error {
	if len(w.encoder.Buf) < max(flushBytes, w.inlineBelow) {
		return ctx.Err()
	}
	return w.flush(ctx)
}

func (w *Writer) flush(ctx context.Context) error {
	if w.file == nil {
		file, err := w.store.objects.Create(ctx, w.meta.ID.FileName())
		if err != nil {
			return w.writeError(err)
		}
		w.file = file
	}
	if _, err := w.file.Write(w.encoder.Buf); err != nil {
		return w.writeError(err)
	}
	w.meta.Size += int64(len(w.encoder.Buf))
	w.encoder.Buf = w.encoder.Buf[:0]
	return ctx.Err()
}

func (w *Writer) writeError(err error) error {
	return fmt.Errorf("write %s: %w", w.store.Location(w.meta), err)
}

// Finish completes the tablet. Its file, if it has one, is then durable.
func (w *Writer) Finish(ctx context.Context) (*Meta, error) {
	if w.err != nil {
		return nil, w.err
	}
	w.meta.Columns = slices.Clone(w.columns)
	w.appendFooter()
	if err := w.commit(ctx); err != nil {
		w.stop(err)
		return nil, err
	}
	w.file = nil
	w.stop(errWriterDone)
	return w.meta, nil
}

func (w *Writer) appendFooter() {
	out := &w.encoder.Writer
	start := len(out.Buf)
	out.Count(w.meta.Rows)
	out.Count(len(w.columns))
	out.Bool(len(w.keyFields.Buf) > 0)
	out.Raw(w.keyFields.Buf)
	out.Raw(w.columnFields.Buf)
	out.Uint32(uint32(len(out.Buf) - start))
	out.Uint32(footerChecksum(out.Buf[start:]))
}

func (w *Writer) commit(ctx context.Context) error {
	if whole := w.encoder.Buf; w.file == nil && len(whole) < w.inlineBelow {
		w.meta.Inline, w.meta.Size = bytes.Clone(whole), int64(len(whole))
		return nil
	}
	if err := w.flush(ctx); err != nil {
		return err
	}
	if err := w.file.Commit(ctx); err != nil {
		return w.writeError(err)
	}
	return nil
}

// Abort discards the tablet. After Finish it does nothing.
func (w *Writer) Abort() { w.stop(errWriterDone) }

func (w *Writer) stop(cause error) {
	if w.err != nil {
		return
	}
	if w.file != nil {
		w.file.Abort()
	}
	w.store.releaseWorkspace(w.workspace)
	w.err, w.workspace = cause, nil
}

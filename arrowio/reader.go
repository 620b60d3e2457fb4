package arrowio

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vec"
)

const (
	// A record ends once it has reached either of these.
	recordRows  = 32 * vec.BatchRows
	recordBytes = 8 << 20
	// Offsets have 32 bits, so a batch of more than hugeBytes goes into records
	// a few rows at a time, as many as fill that with the longest values.
	hugeBytes = 1 << 30
	hugeRows  = hugeBytes / fault.MaxValueBytes
)

// A Reader is a query's result as an [array.RecordReader], computed as it is
// read. It is for one goroutine, and holds a snapshot until Next returns false
// or its last Release.
type Reader struct {
	references atomic.Int64
	rows       *stele.Rows
	schema     *arrow.Schema
	builders   []builder
	record     arrow.Record
	err        error

	// The rows of batch from at on are in no record yet, and go in steps of step.
	batch    *vec.Batch
	at, step int
	part     vec.Batch
}

var _ array.RecordReader = (*Reader)(nil)

// Query runs a query as db.Query does. The caller must Release the reader.
func Query(ctx context.Context, db Handle, query string, args ...any) (*Reader, error) {
	rows, err := db.Query(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	return NewReader(rows, nil), nil
}

// NewReader takes over rows, and returns those not yet read as records in
// allocator's memory; nil is the default allocator. The caller must Release it.
func NewReader(rows *stele.Rows, allocator memory.Allocator) *Reader {
	if allocator == nil {
		allocator = memory.DefaultAllocator
	}
	r := &Reader{rows: rows}
	r.references.Store(1)
	var fields []arrow.Field
	for _, column := range hook.Columns(rows) {
		t := arrowType(column.Type)
		fields = append(fields, arrow.Field{Name: column.Name, Type: t, Nullable: true})
		r.builders = append(r.builders, builder{typ: t, allocator: allocator})
	}
	r.schema = arrow.NewSchema(fields, nil)
	return r
}

// Schema returns the result's columns: none for a statement without rows.
func (r *Reader) Schema() *arrow.Schema { return r.schema }

// Next moves to the next record, which is never empty. It returns false at the
// end and on an error; Err tells which.
func (r *Reader) Next() bool {
	r.releaseRecord()
	if r.err == nil {
		r.err = r.fill()
	}
	if r.record == nil {
		r.close()
	}
	return r.record != nil
}

func (r *Reader) fill() (err error) {
	defer fault.Recover(&err)
	rows, bytes := 0, int64(0)
	for rows < recordRows && bytes < recordBytes && r.nextPart() {
		for i, values := range r.part.Cols {
			if err := r.builders[i].append(values); err != nil {
				return fmt.Errorf("column %q: %w", r.schema.Field(i).Name, err)
			}
			bytes += r.builders[i].added
		}
		rows += r.part.Rows
	}
	if err := r.rows.Err(); err != nil || rows == 0 {
		return err
	}
	columns := make([]arrow.Array, len(r.builders))
	for i := range columns {
		columns[i] = r.builders[i].finish()
		defer columns[i].Release()
	}
	r.record = array.NewRecord(r.schema, columns, int64(rows))
	return nil
}

func (r *Reader) nextPart() bool {
	if r.batch == nil || r.at == r.batch.Rows {
		if r.batch, r.at = hook.Batch(r.rows), 0; r.batch == nil {
			return false
		}
		r.step = r.batch.Rows
		for _, values := range r.batch.Cols {
			if values.MeteredSize() > hugeBytes {
				r.step = hugeRows
			}
		}
	}
	end := min(r.at+r.step, r.batch.Rows)
	r.part.Slice(r.batch, r.at, end)
	r.at = end
	return true
}

// Record returns the current record. To keep it past the next call of Next or Release, Retain it.
func (r *Reader) Record() arrow.Record { return r.record }

// Err returns the error that made Next return false, if any.
func (r *Reader) Err() error { return r.err }

// Usage returns the query's cost so far, which is final once the records end or the reader is released.
func (r *Reader) Usage() stele.Usage { return r.rows.Usage() }

// Retain adds a reference to the reader.
func (r *Reader) Retain() { r.references.Add(1) }

// Release drops a reference. The last stops the query and frees the current record.
func (r *Reader) Release() {
	if r.references.Add(-1) == 0 {
		r.releaseRecord()
		r.close()
	}
}

func (r *Reader) releaseRecord() {
	if r.record != nil {
		r.record.Release()
		r.record = nil
	}
}

func (r *Reader) close() {
	_ = r.rows.Close() // It never fails.
	r.batch = nil
	for i := range r.builders {
		r.builders[i].reset()
	}
}

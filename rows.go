package stele

import (
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/convert"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// Rows is a query's result, computed as it is read. It is for one goroutine.
// It holds a snapshot and memory until Next returns false or Close is called.
type Rows struct {
	cursor *sql.Cursor
	batch  *vec.Batch // nil unless there is a current row
	row    int
	err    error
}

// Columns returns the names of the result's columns: none for a statement without rows.
func (r *Rows) Columns() []string {
	return r.describe(func(c sql.Column) string { return c.Name })
}

// ColumnTypes returns the columns' types as SQL writes them, such as "BIGINT" and "NUMERIC(12,2)".
func (r *Rows) ColumnTypes() []string {
	return r.describe(func(c sql.Column) string { return c.Type.String() })
}

func (r *Rows) describe(text func(sql.Column) string) []string {
	columns := r.cursor.Columns()
	texts := make([]string, len(columns))
	for i, column := range columns {
		texts[i] = text(column)
	}
	return texts
}

// Next moves to the next row. It returns false at the end and on an error;
// Err tells which.
func (r *Rows) Next() bool {
	if r.row++; r.batch != nil && r.row < r.batch.Rows && !r.cursor.Interrupted() {
		return true
	}
	r.row = 0
	r.batch, r.err = r.cursor.Next()
	return r.batch != nil
}

// Scan copies the current row into one destination for each column.
//
// A destination is a [database/sql.Scanner] or points to a bool, integer,
// float, string, []byte, time.Time, time.Duration or any. A value that does not
// fit is an error. NULL needs a Scanner, or a pointer to a pointer, []byte or any.
//
// Into any, and to a Scanner, a value comes as nil, bool, int64, float64,
// string, []byte or a time.Time in UTC; NUMERIC and INTERVAL as exact strings.
func (r *Rows) Scan(dest ...any) error {
	switch {
	case r.batch == nil:
		return errors.New("there is no current row: call Scan only after Next returns true")
	case len(dest) != len(r.batch.Cols):
		return fmt.Errorf("the row has %d columns, but Scan was given %d destinations", len(r.batch.Cols), len(dest))
	}
	for i, column := range r.batch.Cols {
		if err := convert.Scan(dest[i], column, r.row); err != nil {
			return fmt.Errorf("column %q: %w", r.cursor.Columns()[i].Name, err)
		}
	}
	return nil
}

// Err returns the error that made Next return false, if any.
func (r *Rows) Err() error { return r.err }

// Close stops the query. It always returns nil, and may be called again.
func (r *Rows) Close() error {
	r.batch = nil
	r.cursor.Close()
	return nil
}

// Usage returns the cost so far, which is final once the rows end or are closed.
func (r *Rows) Usage() Usage { return Usage(r.cursor.Outcome().Usage) }

// Report returns what Result.Report would.
func (r *Rows) Report() string { return r.cursor.Outcome().Report }

package arrowio

import (
	"context"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// Records are cut into batches of about batchBytes. The first has trialRows,
// which show how wide a row is.
const (
	batchBytes = 512 << 10
	trialRows  = 8
)

// Append inserts all of records into a table, as one statement: all rows or
// none, within db's transaction if it has one. Memory stays bounded, as with
// [stele.Appender]. The caller still has to Release records.
//
// Fields go to the columns of their names, in any letter case, and convert as
// in INSERT; strings are also parsed, as into a DATE. The table's other columns
// take their defaults. If there is no such table, Append creates it, without a
// primary index.
func Append(ctx context.Context, db Handle, table string, records array.RecordReader) (_ stele.Result, err error) {
	defer fault.Recover(&err)
	session := hook.Session(db)
	if session == nil {
		return stele.Result{}, fmt.Errorf("records go to a *stele.DB, *stele.Conn or *stele.Tx, not a %T", db)
	}
	a := appender{fields: records.Schema().Fields(), step: trialRows}
	defer a.release()
	columns, err := a.prepare()
	if err != nil {
		return stele.Result{}, err
	}
	if a.loader, err = session.NewLoader(ctx, table, columns); err != nil {
		return stele.Result{}, err
	}
	defer a.loader.Close()
	for a.loader.Err() == nil && records.Next() {
		if err := a.add(records.Record()); err != nil {
			return stele.Result{}, err
		}
	}
	if err := records.Err(); err != nil {
		return stele.Result{}, fmt.Errorf("read the records: %w", err)
	}
	outcome, err := a.loader.Flush()
	return stele.Result{RowsAffected: outcome.RowsAffected, Usage: stele.Usage(outcome.Usage)}, err
}

type appender struct {
	fields  []arrow.Field
	sources []*source
	loader  *sql.Loader
	batch   *vec.Batch
	step    int // rows in the next batch
	rows    int // in the records before this one
}

func (a *appender) prepare() ([]sql.Column, error) {
	if len(a.fields) == 0 {
		return nil, errors.New("the records have no fields")
	}
	columns, types := make([]sql.Column, len(a.fields)), make([]vec.Type, len(a.fields))
	for i, field := range a.fields {
		s, err := sourceOfField(field)
		if err != nil {
			return nil, fmt.Errorf("field %q: %w", field.Name, err)
		}
		a.sources, columns[i], types[i] = append(a.sources, s), sql.Column{Name: field.Name, Type: s.typ}, s.typ
	}
	a.batch = vec.NewBatch(types...)
	return columns, nil
}

func (a *appender) add(record arrow.Record) (err error) {
	if err := a.check(record); err != nil {
		return err
	}
	rows := int(record.NumRows())
	for from := 0; from < rows; {
		n, bytes := min(a.step, rows-from), 0
		for i, s := range a.sources {
			values := a.batch.Cols[i]
			if err := s.read(values, record.Column(i), from, n); err != nil {
				return fmt.Errorf("field %q, in rows %d to %d: %w", a.fields[i].Name, a.rows+from+1, a.rows+from+n, err)
			}
			bytes += 8*n + len(values.Data)
		}
		a.batch.Rows, from = n, from+n
		a.step = max(1, min(vec.BatchRows, 8*a.step, batchBytes/(bytes/n)))
		if a.batch, err = a.loader.Add(a.batch); err != nil {
			return err
		}
	}
	a.rows += rows
	return nil
}

func (a *appender) check(record arrow.Record) error {
	if int(record.NumCols()) != len(a.fields) {
		return fmt.Errorf("a record has %d columns, but its reader's schema has %d", record.NumCols(), len(a.fields))
	}
	for i, field := range a.fields {
		if t := record.Column(i).DataType(); !arrow.TypeEqual(t, field.Type) {
			return fmt.Errorf("field %q is %s in a record, but %s in its reader's schema", field.Name, t, field.Type)
		}
	}
	return nil
}

func (a *appender) release() {
	for _, s := range a.sources {
		s.release()
	}
}

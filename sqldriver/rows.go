package sqldriver

import (
	"cmp"
	"database/sql/driver"
	"io"
	"reflect"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/convert"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vec"
)

type rows struct{ inner *stele.Rows }

func newRows(inner *stele.Rows, err error) (driver.Rows, error) {
	if err != nil {
		return nil, err
	}
	return rows{inner}, nil
}

func (r rows) Columns() []string { return r.inner.Columns() }
func (r rows) Close() error      { return r.inner.Close() }

func (r rows) Next(dest []driver.Value) error {
	if !r.inner.Next() {
		return cmp.Or(r.inner.Err(), io.EOF)
	}
	batch, row := hook.Row(r.inner)
	for i, column := range batch.Cols {
		dest[i] = convert.Value(column, row)
	}
	return nil
}

func (r rows) columnType(i int) vec.Type { return hook.Columns(r.inner)[i].Type }

func (r rows) ColumnTypeDatabaseTypeName(i int) string { return r.columnType(i).Kind.String() }

func (r rows) ColumnTypeScanType(i int) reflect.Type { return convert.GoType(r.columnType(i)) }

func (r rows) ColumnTypeLength(i int) (length int64, ok bool) {
	if !r.columnType(i).IsBytes() {
		return 0, false
	}
	return fault.MaxValueBytes, true
}

func (r rows) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	t := r.columnType(i)
	if t.Kind != vec.Numeric {
		return 0, 0, false
	}
	return int64(t.Precision), int64(t.Scale), true
}

package stele

import (
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

func init() {
	hook.Session = sessionOf
	hook.Row = func(rows any) (*vec.Batch, int) { return rows.(*Rows).batch, rows.(*Rows).row }
	hook.Batch = func(rows any) *vec.Batch { return rows.(*Rows).nextBatch() }
	hook.Columns = func(rows any) []sql.Column { return rows.(*Rows).cursor.Columns() }
}

func sessionOf(handle any) *sql.Session {
	switch handle := handle.(type) {
	case *DB:
		return handle.session
	case *Conn:
		return handle.session
	case *Tx:
		return handle.session
	}
	return nil
}

// nextBatch passes all the rows that are at hand, and returns them.
func (r *Rows) nextBatch() *vec.Batch {
	if !r.Next() {
		return nil
	}
	rest := r.batch
	if r.row > 0 {
		rest = new(vec.Batch)
		rest.Slice(r.batch, r.row, r.batch.Rows)
	}
	r.row = r.batch.Rows - 1
	return rest
}

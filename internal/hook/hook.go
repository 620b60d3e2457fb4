// Package hook lets the shell and the driver reach behind package stele's
// handles, without making that a part of the API. Package stele sets the
// functions when it loads; they take any because this package cannot name its types.
package hook

import (
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

var (
	// Session returns the session of a *stele.Conn.
	Session func(conn any) *sql.Session
	// Row returns where the current row of a *stele.Rows is.
	Row func(rows any) (batch *vec.Batch, row int)
	// Columns returns the columns of a *stele.Rows.
	Columns func(rows any) []sql.Column
)

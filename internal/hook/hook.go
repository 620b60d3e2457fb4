// Package hook lets the other ways in reach behind package stele's
// handles, without making that a part of the API. Package stele sets the
// functions when it loads; they take any because this package cannot name its types.
package hook

import (
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

var (
	// Session returns the session of a *stele.DB, *stele.Conn or *stele.Tx, and nil for anything else.
	Session func(handle any) *sql.Session
	// Row returns where the current row of a *stele.Rows is.
	Row func(rows any) (batch *vec.Batch, row int)
	// Batch takes the rows of a *stele.Rows that come next, valid until the
	// next call. At the end it returns nil, and the Rows' Err says why.
	Batch func(rows any) *vec.Batch
	// Columns returns the columns of a *stele.Rows.
	Columns func(rows any) []sql.Column
)

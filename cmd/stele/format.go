package main

import (
	"bufio"

	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// A format prints results. It writes to a bufio.Writer, which keeps its first
// error, so only row reports one: to stop a long result early.
type format interface {
	// statement shows the text of what is about to run.
	statement(text string)
	// begin starts a result, which has no columns if the statement returns no rows.
	begin(columns []sql.Column)
	row(batch *vec.Batch, row int) error
	// end follows the rows of a statement that succeeded.
	end(record *history.Record)
}

var formats = map[string]func(*bufio.Writer) format{
	"table": func(out *bufio.Writer) format { return &tableFormat{out: out} },
	"csv":   func(out *bufio.Writer) format { return &csvFormat{out: out} },
	"json":  func(out *bufio.Writer) format { return &jsonFormat{out: out} },
}

// rowsOnly is the part of a format for programs, which want nothing but rows.
type rowsOnly struct{}

func (rowsOnly) statement(string)    {}
func (rowsOnly) end(*history.Record) {}

package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

const (
	// Rows are aligned a page at a time, which bounds the memory of a long
	// result. From one page to the next a column can only widen.
	pageRows  = 1000
	pageBytes = 1 << 20
	// maxWidth keeps one huge value from padding all the others. It is printed whole.
	maxWidth = 120
	// Of the rows that a view shows, one in tailShare comes from the result's end.
	tailShare = 5
	// bytesPerCell bounds the text that is worth measuring for one cell of a terminal.
	bytesPerCell = 32
)

// A tableFormat is for people. On a terminal it cuts the table to the screen's width.
type tableFormat struct {
	view
	columns []sql.Column
	header  []string
	needs   []need
	widths  []int // as printed last; nil before the header

	seen       int
	page, tail [][]string // a nil row stands for those left out
	size       int        // of page
	printed    int
	cut        bool
	field      []byte
}

func newTableFormat(v view, columns []sql.Column) format {
	f := &tableFormat{view: v, columns: columns}
	for _, column := range columns {
		name := printable(cmp.Or(v.labels[column.Name], column.Name))
		f.header = append(f.header, name)
		f.needs = append(f.needs, need{header: runewidth.StringWidth(name), rigid: !column.Type.IsBytes()})
	}
	return f
}

func (f *tableFormat) rows(batch *vec.Batch) error {
	tailRows := f.maxRows / tailShare
	head := batch.Rows
	if f.maxRows > 0 {
		head = min(head, max(0, f.maxRows-tailRows-f.seen))
	}
	f.seen += batch.Rows
	for row := range head {
		if f.add(f.cells(batch, row)); len(f.page) >= pageRows || f.size >= pageBytes {
			f.printPage()
			if err := f.out.Flush(); err != nil {
				return err
			}
		}
	}
	for row := max(head, batch.Rows-tailRows); row < batch.Rows; row++ {
		f.tail = append(f.tail, f.cells(batch, row))
	}
	f.tail = f.tail[max(0, len(f.tail)-tailRows):]
	return nil
}

func (f *tableFormat) cells(batch *vec.Batch, row int) []string {
	cells := make([]string, len(batch.Cols))
	for i, column := range batch.Cols {
		if column.IsNull(row) {
			cells[i] = "NULL"
			continue
		}
		f.field = expr.AppendText(f.field[:0], column, row)
		if most := bytesPerCell * f.width; most > 0 && !f.expanded && len(f.field) > most {
			f.field = append(f.field[:most], moreMark...)
		}
		cells[i] = printable(string(f.field))
	}
	return cells
}

func (f *tableFormat) add(cells []string) {
	for i, cell := range cells {
		f.needs[i].values = max(f.needs[i].values, runewidth.StringWidth(cell))
		f.size += len(cell)
	}
	f.page = append(f.page, cells)
}

func (f *tableFormat) end(r *history.Record) {
	left := f.maxRows > 0 && f.seen > f.maxRows
	if left {
		f.add(nil)
	}
	for _, cells := range f.tail {
		f.add(cells)
	}
	if len(f.columns) > 0 {
		f.printPage()
	}
	var hints []string
	if left {
		hints = append(hints, fmt.Sprintf(`%d of the rows are shown; \rows all shows every one`, f.maxRows))
	}
	if hidden := len(f.columns) - len(f.widths); hidden > 0 && !f.expanded {
		hints = append(hints, fmt.Sprintf(`%d of %d columns are shown; \x shows every one`, len(f.widths), len(f.columns)))
	} else if f.cut {
		hints = append(hints, `some values are cut; \x shows them whole`)
	}
	for fact := range strings.Lines(r.Report) {
		hints = append(hints, strings.TrimSuffix(fact, "\n"))
	}
	for _, hint := range hints {
		say(f.out, "%s\n", wrapped("-- "+hint, f.width))
	}
	say(f.out, "%s\n", wrapped(closingLine(r, len(f.columns) > 0), f.width))
}

func (f *tableFormat) printPage() {
	if !f.expanded {
		f.layOut()
	}
	for _, cells := range f.page {
		switch {
		case cells == nil && f.expanded:
			say(f.out, "%s\n", moreMark)
			f.printed = f.seen - len(f.tail)
		case cells == nil:
			f.printLine(slices.Repeat([]string{"⋮"}, len(f.columns)))
		case f.expanded:
			f.printRecord(cells)
		default:
			f.printLine(cells)
		}
	}
	f.page, f.size = f.page[:0], 0
}

// layOut sets the widths, and prints the header: at first, and whenever the columns shown change.
func (f *tableFormat) layOut() {
	shown := len(f.widths)
	if f.width > 0 {
		f.widths = fit(f.needs, f.width)
	} else {
		f.widths = f.widths[:0]
		for _, n := range f.needs {
			f.widths = append(f.widths, min(max(n.header, n.values), maxWidth))
		}
	}
	if len(f.widths) == shown {
		return
	}
	f.printLine(f.header)
	var rules []string
	for _, width := range f.widths {
		rules = append(rules, strings.Repeat("-", width+2))
	}
	if len(f.widths) < len(f.columns) {
		rules = append(rules, "---")
	}
	say(f.out, "%s\n", strings.Join(rules, "+"))
}

func (f *tableFormat) printLine(cells []string) {
	line := f.field[:0]
	for i, width := range f.widths {
		cell := cells[i]
		if f.width > 0 && runewidth.StringWidth(cell) > width {
			cell, f.cut = runewidth.Truncate(cell, width, moreMark), true
		}
		switch {
		case f.columns[i].Type.IsNumber():
			cell = runewidth.FillLeft(cell, width)
		case i < len(cells)-1:
			cell = runewidth.FillRight(cell, width)
		}
		if line = append(append(line, ' '), cell...); i < len(cells)-1 {
			line = append(line, " |"...)
		}
	}
	if len(f.widths) < len(cells) {
		line = append(line, " "+moreMark...)
	}
	say(f.out, "%s\n", line)
	f.field = line
}

// printRecord prints a row as a line for each column, and cuts nothing.
func (f *tableFormat) printRecord(cells []string) {
	width := slices.MaxFunc(f.needs, func(a, b need) int { return a.header - b.header }).header
	f.printed++
	say(f.out, "-[ row %d ]-\n", f.printed)
	for i, cell := range cells {
		say(f.out, "%s | %s\n", runewidth.FillRight(f.header[i], width), cell)
	}
}

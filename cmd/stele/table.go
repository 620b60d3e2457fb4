package main

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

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
)

type tableFormat struct {
	out     *bufio.Writer
	columns []sql.Column
	widths  []int
	header  []string // nil once printed
	page    [][]string
	size    int
	field   []byte
}

func (f *tableFormat) statement(text string) {
	say(f.out, "\n%s\n", printableLines(strings.TrimSpace(text)))
}

func (f *tableFormat) begin(columns []sql.Column) {
	f.columns, f.widths = columns, make([]int, len(columns))
	f.header, f.page, f.size = nil, f.page[:0], 0
	for i, column := range columns {
		f.header = append(f.header, f.cell(i, column.Name))
	}
}

func (f *tableFormat) cell(column int, text string) string {
	text = printable(text)
	f.widths[column] = max(f.widths[column], min(runewidth.StringWidth(text), maxWidth))
	f.size += len(text)
	return text
}

func (f *tableFormat) row(batch *vec.Batch, row int) error {
	cells := make([]string, len(batch.Cols))
	for i, column := range batch.Cols {
		if column.IsNull(row) {
			cells[i] = f.cell(i, "NULL")
			continue
		}
		f.field = expr.AppendText(f.field[:0], column, row)
		cells[i] = f.cell(i, string(f.field))
	}
	if f.page = append(f.page, cells); len(f.page) < pageRows && f.size < pageBytes {
		return nil
	}
	f.printPage()
	return f.out.Flush()
}

func (f *tableFormat) printPage() {
	if f.header != nil {
		f.printLine(f.header)
		rules := make([]string, len(f.widths))
		for i, width := range f.widths {
			rules[i] = strings.Repeat("-", width+2)
		}
		say(f.out, "%s\n", strings.Join(rules, "+"))
	}
	for _, cells := range f.page {
		f.printLine(cells)
	}
	f.header, f.page, f.size = nil, f.page[:0], 0
}

func (f *tableFormat) printLine(cells []string) {
	line := f.field[:0]
	for i, cell := range cells {
		if i > 0 {
			line = append(line, " |"...)
		}
		switch {
		case f.columns[i].Type.IsNumber():
			cell = runewidth.FillLeft(cell, f.widths[i])
		case i < len(cells)-1:
			cell = runewidth.FillRight(cell, f.widths[i])
		}
		line = append(append(line, ' '), cell...)
	}
	say(f.out, "%s\n", line)
	f.field = line
}

func (f *tableFormat) end(r *history.Record) {
	f.printPage()
	rows := plural(r.ReturnedRows, "row")
	if len(f.columns) == 0 {
		rows = plural(r.AffectedRows, "row") + " affected"
	}
	say(f.out, "(%s, %s, %d RCU, %d WCU, %d of %s read)\n",
		rows, roughly(r.Duration), r.RCU, r.WCU, r.TabletsScanned, plural(r.TabletsTotal, "tablet"))
}

func roughly(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.2f s", d.Seconds())
}

// printable escapes what would move a terminal's cursor, change its state or
// reorder its text, and bytes that are not UTF-8.
func printable(text string) string {
	unsafe := func(r rune) bool {
		return unicode.IsControl(r) || r >= utf8.RuneSelf && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
	}
	if utf8.ValidString(text) && !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var escaped strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		char := text[:size]
		if unsafe(r) || !utf8.ValidString(char) {
			char = strings.Trim(strconv.QuoteToASCII(char), `"`)
		}
		escaped.WriteString(char)
		text = text[size:]
	}
	return escaped.String()
}

package csv

import (
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
)

// maxTitleRecords is the most records that are passed over as a title.
const maxTitleRecords = 40

// dropTitle starts the sample at the top of its table. Rows must never be lost
// as a title, so what goes has to be unlike the table, and to stand above a header.
func (s *sample) dropTitle(opts Options) {
	if len(s.records) < 2 || opts.Header != nil && !*opts.Header {
		return
	}
	if opts.Skip == nil && !s.startsWithTarget(opts) {
		width := s.usualWidth()
		if width == 1 {
			s.dropTitleOfColumn(opts)
		}
		for top := 1; top < min(len(s.records), maxTitleRecords+1) && width > 1 && s.doubt == nil; top++ {
			if table := s.from(top); table.width == width && s.isTitle(top, table, opts) {
				*s = *table
				return
			}
		}
	}
	s.fitHeader()
}

// dropTitleOfColumn is dropTitle for a table of one column, whose title is as
// wide as its rows: only a blank line sets it apart, and that may be a NULL.
func (s *sample) dropTitleOfColumn(opts Options) {
	for top := 1; top < min(len(s.records), maxTitleRecords+1) && kindOf(s.records[top-1].fields[0], opts) == cell.Word; top++ {
		if !s.records[top].afterGap {
			continue
		}
		table := s.from(top)
		if len(opts.Target) == 1 && namesTarget(table.records[0].fields, opts.Target) && !opts.Target[0].Type.IsBytes() {
			*s = *table
			return
		}
		if header, certain := table.looksLikeHeader(opts); header && certain {
			s.doubt = s.doubtOfTitle(table.start.line)
			return
		}
	}
}

func (s *sample) doubtOfTitle(headerLine int64) error {
	return fmt.Errorf("%s: cannot tell whether line %d is the header, below a title; set SKIP = %d if it is, or else SKIP = 0, and DELIMITER if that is not %q",
		s.file.Name, headerLine, headerLine-1, s.dialect.delimiter)
}

func (s *sample) startsWithTarget(opts Options) bool {
	return s.width == s.usualWidth() && 2*s.records[0].filled() > s.width && namesTarget(s.records[0].fields, opts.Target)
}

// usualWidth returns the number of fields that most records have, and of two such the later.
func (s *sample) usualWidth() (width int) {
	counts := map[int]int{}
	for _, r := range s.records {
		n := len(r.fields)
		// Lines of one field are never the table if any other is there.
		if counts[n]++; n > 1 && (width <= 1 || counts[n] >= counts[width]) || width == 0 {
			width = n
		}
	}
	return width
}

// from returns the sample without the records before top.
func (s *sample) from(top int) *sample {
	table := *s
	table.records, table.start, table.titled = s.records[top:], s.records[top].start, true
	table.width = len(table.records[0].fields)
	table.fitHeader()
	return &table
}

// isTitle reports whether the records before top are a title above table. It sets s.doubt if they may be.
func (s *sample) isTitle(top int, table *sample, opts Options) bool {
	above, names := s.records[:top], table.records[0]
	all := func(test func(record) bool) bool {
		return !slices.ContainsFunc(above, func(r record) bool { return !test(r) })
	}
	if !names.isComment() && all(func(r record) bool { return r.isComment() && len(r.fields) != table.width }) {
		return true
	}
	unlike := all(func(r record) bool { return len(r.fields) != table.width || 2*r.filled() <= names.filled() })
	if names.filled() < 2 || names.isComment() && s.records[top-1].isComment() {
		return false
	}
	if !unlike && !names.afterGap {
		return s.isTitleAsWide(top, table, opts)
	}
	header, certain := table.looksLikeHeader(opts)
	votes, _ := table.vote(opts)
	switch {
	case !header:
		return false
	case unlike && top == 1 && above[0].fields[0] == "" && !names.afterGap && len(above[0].fields) == table.width:
		return votes[signName] > 1 // else it is a header whose first column, an index, has no name
	case certain && unlike:
		return true
	case certain && top == 1 && above[0].spaced && !names.spaced: // prose, with as many commas as the table
		return true
	case certain:
	case !unlike:
		return false
	case all(func(r record) bool { return r.filled() == 1 }) && (names.afterGap || len(above[0].fields) == 1 && table.width > 2 && !table.isSpaced()):
		return true
	}
	s.doubt = s.doubtOfTitle(names.start.line)
	return false
}

// isTitleAsWide is isTitle for a first line that has as many fields as the table, and no gap below it.
func (s *sample) isTitleAsWide(top int, table *sample, opts Options) bool {
	if top > 1 {
		return false
	}
	names := table.records[0]
	wanted := make([]string, len(opts.Target))
	for i, column := range opts.Target {
		wanted[i] = column.Name
	}
	if len(wanted) > 1 && !slices.Contains(input.Find(wanted, names.fields), -1) {
		return true
	}
	// Prose has a space after its commas.
	if !s.records[0].spaced || names.spaced {
		return false
	}
	if header, certain := table.looksLikeHeader(opts); !header || !certain {
		return false
	}
	if votes, _ := table.vote(opts); votes[signName] > 1 {
		return true
	}
	s.doubt = s.doubtOfTitle(names.start.line)
	return false
}

// fitHeader lets names differ from all the values below them in the blank fields at its end.
func (s *sample) fitHeader() {
	if len(s.records) < 2 || s.width == 1 {
		return
	}
	first, rows := s.records[0], s.records[1:]
	width := len(rows[0].fields)
	if width == s.width || width == 1 || first.used() != min(width, s.width) ||
		slices.ContainsFunc(rows, func(r record) bool { return len(r.fields) != width || r.used() > first.used() }) ||
		slices.ContainsFunc(first.fields, isDigits) || !slices.ContainsFunc(rows[0].fields, isDigits) {
		return
	}
	first.fields = append(slices.Clip(first.fields[:first.used()]), make([]string, width-first.used())...)
	s.records, s.width, s.fitted = append([]record{first}, rows...), width, true
}

func (r record) isComment() bool {
	return strings.HasPrefix(r.fields[0], "#") && (len(r.fields) == 1 || strings.HasPrefix(r.fields[0], "# "))
}

func (r record) filled() int {
	n := 0
	for _, field := range r.fields {
		if strings.TrimSpace(field) != "" {
			n++
		}
	}
	return n
}

// used returns the number of fields up to the last that is not blank.
func (r record) used() int {
	n := len(r.fields)
	for n > 0 && strings.TrimSpace(r.fields[n-1]) == "" {
		n--
	}
	return n
}

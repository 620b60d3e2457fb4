package csv

import (
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// decideHeader reports whether the first record of s names the columns. The
// first file decides for all, unless a later one plainly differs.
func (t *Table) decideHeader(s *sample, opts Options) (bool, error) {
	if opts.Header != nil {
		return *opts.Header, nil
	}
	if t.hasHeader || len(s.records) == 0 {
		return t.hasHeader, nil
	}
	if err := s.checkNoTitle(); err != nil {
		return false, err
	}
	header, certain := s.looksLikeHeader(opts)
	switch {
	case len(t.files) > 0 && header && certain:
		return false, fmt.Errorf("%s has a header but %s has none; set HEADER, or choose the files with PATTERN", s.file.Name, t.files[0].Name)
	case len(t.files) > 0:
		return false, nil
	case !header && !certain:
		return false, fmt.Errorf("%s: cannot tell whether the first line is a header or a row; set HEADER", s.file.Name)
	}
	return header, nil
}

// looksLikeHeader weighs the first record against the target's columns, or else
// against the records below it. If all is text, it guesses a header.
func (s *sample) looksLikeHeader(opts Options) (header, certain bool) {
	first := s.records[0].fields
	if namesTarget(first, opts.Target) {
		return true, true
	}
	if len(first) == len(opts.Target)+1 && s.endsEmpty() {
		first = first[:len(first)-1]
	}
	byTarget := len(opts.Target) == len(first)
	var votes [signs]int
	for place := range first {
		if byTarget {
			votes[s.sign(place, opts.Target[place].Type, opts)]++
		} else {
			votes[s.sign(place, s.typeBelow(place, opts), opts)]++
		}
	}
	switch values := votes[signValue] + votes[signYear]; {
	case votes[signName] > 0 && values > 0, votes[signYear] > 1 && votes[signValue] == 0:
		return false, byTarget // as a row for the target, a name fails with its own message
	case votes[signName] > 0:
		return true, true
	case values > 0 || votes[signStray] > 0 || byTarget:
		return false, true
	}
	return votes[signEcho] == 0, false
}

// A sign is what one field of the first record says about that record.
type sign uint8

const (
	signNothing sign = iota
	signName         // a word above values
	signValue        // a value above values
	signYear         // a year above other numbers, which it may name
	signStray        // a value above words
	signEcho         // a word that comes again below
	signs
)

// nullWords stand for a missing value far more often than they name a column.
var nullWords = []string{"na", "n/a", "#n/a", "null", "none", `\n`, "-", "?"}

// sign judges the first record's field at place, above values of type t.
func (s *sample) sign(place int, t vec.Type, opts Options) sign {
	field := strings.TrimSpace(s.records[0].fields[place])
	kind := kindOf(field, opts)
	isValue := kind != other || isDigits(field)
	below := func(test func(string) bool) bool {
		return slices.ContainsFunc(s.records[1:], func(r record) bool { return place < len(r.fields) && test(r.fields[place]) })
	}
	switch {
	case kind == 0:
		return signNothing
	case t.IsBytes() && isValue:
		return signStray
	case t.IsBytes() && below(func(other string) bool { return other == field }):
		return signEcho
	case t.IsBytes():
		return signNothing
	case isYear(field) && !below(isYear):
		return signYear
	case isValue || spells(field, t) || slices.Contains(nullWords, strings.ToLower(field)):
		return signValue
	}
	return signName
}

// namesTarget reports whether at least half of fields, or of target, are names in
// the other, and the other fields could be names too.
func namesTarget(fields []string, target []input.Column) bool {
	names := make(map[string]bool, len(target))
	for _, column := range target {
		names[schema.Fold(column.Name)] = true
	}
	found := 0
	for _, field := range fields {
		if names[schema.Fold(strings.TrimSpace(field))] {
			found++
		} else if isDigits(field) {
			return false
		}
	}
	return found > 0 && 2*found >= min(len(fields), len(target))
}

func spells(field string, t vec.Type) bool {
	var v vec.Vector
	v.Reset(t, 1)
	return text.ParseInto(&v, 0, []byte(field)) == nil
}

// isDigits knows what is no name though it stays text: 007, 31.01.2024, 1,5.
func isDigits(field string) bool {
	return strings.ContainsAny(field, "0123456789") && strings.Trim(field, "0123456789 +-.,:/") == ""
}

func isYear(field string) bool {
	return len(field) == 4 && isDigits(field) && field >= "1900" && field <= "2100"
}

func kindOf(field string, opts Options) kinds {
	if opts.NullString != nil && field == *opts.NullString {
		return 0
	}
	if kind := classify([]byte(field)); kind != nonFinite {
		return kind
	}
	return 0
}

// typeBelow returns the type of a column in the records after the first.
func (s *sample) typeBelow(place int, opts Options) vec.Type {
	var seen kinds
	for _, r := range s.records[1:] {
		if len(r.fields) == s.width {
			seen |= kindOf(r.fields[place], opts)
		}
	}
	return seen.sqlType()
}

// checkNoTitle refuses a first record that is half empty or more, above a record
// of names: a title, a comment, or the upper row of a header of two.
func (s *sample) checkNoTitle() error {
	first := s.records[0]
	below := slices.IndexFunc(s.records, func(r record) bool { return r.filled() >= 2*first.filled() })
	if below < 0 || first.fields[0] == "" {
		return nil
	}
	next := s.records[below]
	if slices.ContainsFunc(next.fields, func(field string) bool { return classify([]byte(field)) != other || isDigits(field) }) {
		return nil
	}
	return fmt.Errorf("%s line %d fills only %d of the %d fields of a later line; remove any title or comment above the header, or set HEADER and DELIMITER",
		s.file.Name, s.next.line-1, first.filled(), len(next.fields))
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

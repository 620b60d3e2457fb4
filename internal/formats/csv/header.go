package csv

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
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
	if s.doubt != nil {
		return false, s.doubt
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
	if s.fitted || namesTarget(first, opts.Target) {
		return true, true
	}
	votes, byTarget := s.vote(opts)
	switch values := votes[signValue] + votes[signYear]; {
	case !byTarget && votes[signValue] == 0 && votes[signYear] > 0 && (votes[signName] > 0 || hasRunOfYears(first)):
		return true, true
	case votes[signName] > 0 && values > 0, votes[signYear] > 1 && votes[signValue] == 0:
		return false, byTarget // as a row for the target, a name fails with its own message
	case votes[signName] > 0:
		return true, true
	case values > 0 || votes[signStray] > 0 || byTarget:
		return false, byTarget || !s.quotesValuesOnlyAtTop()
	}
	return votes[signEcho] == 0, false
}

// quotesValuesOnlyAtTop reports whether the first record has a number that is
// quoted without need, above none that is. So writers spell a number that is a name.
func (s *sample) quotesValuesOnlyAtTop() bool {
	first, rest := s.records[0], s.records[1:]
	for place, field := range first.fields {
		quoted := func(r record) bool { return r.isQuoted(place) }
		if len(rest) > 0 && quoted(first) && isDigits(field) && !strings.Contains(field, ",") && !slices.ContainsFunc(rest, quoted) {
			return true
		}
	}
	return false
}

// vote counts the signs of the first record, and says whether the target's types judged it.
func (s *sample) vote(opts Options) (votes [signs]int, byTarget bool) {
	width := len(s.records[0].fields)
	if extra := width - len(opts.Target); extra > 0 && extra <= s.emptyAtEnd() {
		width -= extra
	}
	byTarget = len(opts.Target) == width
	for place := range width {
		if byTarget {
			votes[s.sign(place, opts.Target[place].Type, opts)]++
		} else {
			votes[s.sign(place, s.typeBelow(place, opts), opts)]++
		}
	}
	return votes, byTarget
}

// hasRunOfYears reports whether a year stands next to the one before or after it.
func hasRunOfYears(fields []string) bool {
	for i := 1; i < len(fields); i++ {
		a, _ := strconv.Atoi(fields[i-1])
		b, _ := strconv.Atoi(fields[i])
		if isYear(fields[i]) && (a == b-1 || a == b+1) {
			return true
		}
	}
	return false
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
	isValue := kind != cell.Word || isDigits(field)
	below := func(test func(string) bool) bool {
		return slices.ContainsFunc(s.records[1:], func(r record) bool { return place < len(r.fields) && test(r.fields[place]) })
	}
	switch {
	case kind == cell.Blank:
		return signNothing
	case t.IsBytes() && isValue:
		return signStray
	case t.IsBytes() && below(func(other string) bool { return other == field }):
		return signEcho
	case t.IsBytes():
		return signNothing
	case isYear(field) && !below(isYear):
		return signYear
	case isValue || cell.Reads(field, t) || slices.Contains(nullWords, strings.ToLower(field)):
		return signValue
	}
	return signName
}

// namesTarget reports whether at least half of fields, or of target, are names in
// the other, and the other fields could be names too.
func namesTarget(fields []string, target []input.Column) bool {
	names := make(map[string]bool, len(target))
	for _, column := range target {
		names[input.Loosely(column.Name)] = true
	}
	found := 0
	for _, field := range fields {
		if names[input.Loosely(strings.TrimSpace(field))] {
			found++
		} else if isDigits(field) {
			return false
		}
	}
	return found > 0 && 2*found >= min(len(fields), len(target))
}

// isDigits knows what is no name though it stays text: 007, 31.01.2024, 1,5.
func isDigits(field string) bool {
	return strings.ContainsAny(field, "0123456789") && strings.Trim(field, "0123456789 +-.,:/") == ""
}

func isYear(field string) bool {
	return len(field) == 4 && isDigits(field) && field >= "1900" && field <= "2100"
}

func kindOf(field string, opts Options) cell.Kind {
	if opts.NullString != nil && field == *opts.NullString {
		return cell.Blank
	}
	return opts.rules().KindOf(field)
}

// typeBelow returns TEXT, unless a column is nearly all values in the records after the first.
func (s *sample) typeBelow(place int, opts Options) vec.Type {
	var values, words int
	for _, r := range s.records[1:] {
		if len(r.fields) != s.width {
			continue
		}
		switch field := r.fields[place]; kindOf(field, opts) {
		case cell.Value:
			values++
		case cell.Word:
			if !slices.Contains(nullWords, strings.ToLower(strings.TrimSpace(field))) {
				words++
			}
		}
	}
	if values > 9*words {
		return vec.DoubleType
	}
	return vec.TextType
}

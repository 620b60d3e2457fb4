package csv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/formats/cell"
)

// delimiters are those that are detected, the likeliest first.
const delimiters = ",;\t|"

// sniff returns the sample of the dialect that reads the file most evenly.
func (p *sampler) sniff(ctx context.Context, opts Options) (*sample, error) {
	candidates := []byte(delimiters)
	if opts.Delimiter != 0 {
		candidates = []byte{opts.Delimiter}
	}
	var samples []*sample
	for _, delimiter := range candidates {
		if delimiter == opts.Quote || delimiter == opts.Escape {
			continue
		}
		s, err := p.sniffQuoting(ctx, delimiter, opts)
		if err != nil {
			return nil, err
		}
		samples = append(samples, s)
	}
	slices.SortStableFunc(samples, func(a, b *sample) int { return cmp.Compare(b.fit(), a.fit()) })
	even := slices.DeleteFunc(slices.Clone(samples), func(s *sample) bool { return s.width < 2 || !s.isEven() })
	if even = slices.DeleteFunc(even, func(s *sample) bool { return s.fit() < samples[0].fit() }); len(even) > 1 {
		return breakTie(even, opts)
	}
	if opts.Delimiter == 0 && samples[0].isColumnOfNumbers(opts) {
		return p.sniffQuoting(ctx, ';', opts)
	}
	return samples[0], nil
}

// sniffQuoting prefers the usual quoting, and tries others only on signs of them.
func (p *sampler) sniffQuoting(ctx context.Context, delimiter byte, opts Options) (*sample, error) {
	quoted := func(quote byte) dialect { return dialect{delimiter, quote, cmp.Or(opts.Escape, quote)} }
	if opts.NoQuote || opts.Quote == 0 && delimiter == '"' {
		return p.read(ctx, dialect{delimiter: delimiter}, opts)
	}
	usual, err := p.read(ctx, quoted(cmp.Or(opts.Quote, '"')), opts)
	if err != nil {
		return nil, err
	}
	unusual := usual.dialect
	switch {
	case opts.Escape == 0 && delimiter != '\\' && usual.hasBadQuotes():
		unusual.escape = '\\'
	case opts.Quote == 0 && delimiter != '\'' && usual.showsApostrophes(p.hasQuotes && p.quoted.Any()):
		unusual = quoted('\'')
	default:
		return usual, nil
	}
	s, err := p.read(ctx, unusual, opts)
	if err != nil || s.isEven() {
		return s, err
	}
	// Many writers of TSV know nothing of quotes.
	if delimiter == '\t' && opts.Quote == 0 && usual.hasBadQuotes() {
		if s, err = p.read(ctx, dialect{delimiter: delimiter}, opts); err != nil || s.isEven() && !s.hasEnclosedField() {
			return s, err
		}
	}
	return usual, nil
}

func (s *sample) hasEnclosedField() bool {
	return slices.ContainsFunc(s.records, func(r record) bool {
		return slices.ContainsFunc(r.fields, func(field string) bool {
			return len(field) > 1 && field[0] == '"' && field[len(field)-1] == '"'
		})
	})
}

// isColumnOfNumbers reports whether the commas are in the numbers below a single name.
func (s *sample) isColumnOfNumbers(opts Options) bool {
	rules := opts.rules()
	return s.dialect.delimiter == ',' && s.width == 1 && s.count(func(fields int) bool { return fields > 1 }) > 0 &&
		rules.KindOf(s.records[0].fields[0]) == cell.Word &&
		!slices.ContainsFunc(s.records[1:], func(r record) bool { return !rules.IsNumber(strings.Join(r.fields, ",")) })
}

// hasCommasOnlyInNumbers leaves aside the first record, which may be names.
func (s *sample) hasCommasOnlyInNumbers(opts Options) bool {
	rules := opts.rules()
	return len(s.records) > 1 && !slices.ContainsFunc(s.records[1:], func(r record) bool {
		return slices.ContainsFunc(r.fields, func(field string) bool { return strings.Contains(field, ",") && !rules.IsNumber(field) })
	})
}

func (s *sample) hasBadQuotes() bool {
	return s.flaw != nil && (errors.Is(s.flaw.cause, errStray) || errors.Is(s.flaw.cause, errUnclosed))
}

// showsApostrophes reports whether apostrophes may be the quotes: they enclose a
// field of the first record, or rows are uneven where a field starts with one.
func (s *sample) showsApostrophes(hasQuoted bool) bool {
	if len(s.records) == 0 {
		return false
	}
	opens := func(field string) bool { return strings.HasPrefix(field, "'") }
	if !s.isEven() {
		return slices.ContainsFunc(s.records, func(r record) bool { return slices.ContainsFunc(r.fields, opens) })
	}
	return !hasQuoted && slices.ContainsFunc(s.records[0].fields, func(field string) bool {
		return len(field) > 1 && opens(field) && strings.HasSuffix(field, "'")
	})
}

// count returns the number of records whose number of fields passes a test.
func (s *sample) count(test func(fields int) bool) int {
	n := 0
	for _, r := range s.records {
		if test(len(r.fields)) {
			n++
		}
	}
	return n
}

func (s *sample) isEven() bool {
	return !s.hasBadQuotes() && s.count(func(fields int) bool { return fields != s.width }) == 0
}

// fit ranks how well a delimiter suits a file. One that suits it badly must
// still beat one that does not occur, or a faulty file would load as one column.
func (s *sample) fit() float64 {
	share := func(test func(fields int) bool) float64 { return float64(s.count(test)) / float64(len(s.records)+1) }
	split := share(func(fields int) bool { return fields > 1 })
	switch {
	case s.width > 1 && s.isEven() && s.titled:
		return 4
	case s.width > 1 && s.isEven():
		return 5
	case s.width > 1:
		return 1 + split + share(func(fields int) bool { return fields == s.width })
	case s.count(func(fields int) bool { return fields > 1 }) > len(s.records)/2 || len(s.records) == 2 && split > 0:
		return 1 + split
	}
	return 0
}

// breakTie chooses among delimiters that each give all rows the same number of fields.
func breakTie(even []*sample, opts Options) (*sample, error) {
	// Values hold tabs far more rarely than they hold the other delimiters.
	for _, s := range even {
		if s.dialect.delimiter == '\t' {
			return s, nil
		}
	}
	fitting := slices.DeleteFunc(slices.Clone(even), func(s *sample) bool { return s.width != len(opts.Target) })
	if len(fitting) == 1 {
		return fitting[0], nil
	}
	// Split at its decimal commas, 1,5;2,5 leaves 5;2, which is no value.
	if len(even) == 2 && even[0].dialect.delimiter == ',' && even[1].hasCommasOnlyInNumbers(opts) {
		return even[1], nil
	}
	return nil, fmt.Errorf("%s: the delimiter could be %q or %q; set DELIMITER", even[0].file.Name, even[0].dialect.delimiter, even[1].dialect.delimiter)
}

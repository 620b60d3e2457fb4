package csv

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// Numbers and dates in local spellings are recognised only to be refused: as
// TEXT they would sort and compare wrongly, and nobody would have been told.
var (
	// 1,5 and 1.234,5 and 1 234, and negatives as (1.5), 1.5- or with U+2212.
	localNumberShape = regexp.MustCompile(`^[-−(]?(0|[1-9]\d*|[1-9]\d{0,2}([.,' \x{a0}\x{202f}]\d{3})+)([.,]\d+)?[-)]?$`)
	// 31/01/2024 and 1-31-24 and 31.01.2024 and 31-Jan-2024 and Jan 31, 2024, with any time.
	localDateShape = regexp.MustCompile(`^(?i)([0-3]?\d[/-][0-3]?\d[/-](19|20)?\d\d|[0-3]?\d\.[01]?\d\.(19|20)\d\d|` +
		`\d\d?[ -]` + monthName + `[ -](19|20)?\d\d|` + monthName + ` \d\d?, \d{4})( \d\d?:\d\d.{0,16})?$`)
)

const monthName = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}`

// classifyLocal returns the kind of a cell that package text does not read.
func classifyLocal(trimmed []byte) kinds {
	switch {
	case len(trimmed) <= vec.MaxPrecision && localNumberShape.Match(trimmed):
		return localNumber
	case localDateShape.Match(trimmed):
		return localDate
	}
	return other
}

// checkLocale refuses a column, of the kinds seen, that is numbers or dates in
// a local spelling, unless the options say that only the plain one is meant.
func (t *Table) checkLocale(ctx context.Context, workers flow.Workers, column int, seen kinds) error {
	const keep = "to keep this column as text, set"
	switch {
	case seen&localNumber != 0 && seen.within(anyNumber) && !t.opts.PlainNumbers:
		return t.firstFailure(ctx, workers, column, vec.DoubleType, keep+" DECIMAL_SEPARATOR = '.'")
	case seen&localDate != 0 && seen.within(anyTime) && !t.opts.PlainDates:
		return t.firstFailure(ctx, workers, column, vec.TimestampType, keep+" DATE_FORMAT = '"+PlainDateFormat+"'")
	case seen&maybeThousands == 0 || !seen.within(integer|maybeThousands) || t.opts.PlainNumbers:
		return nil
	}
	// Semicolons are the mark of a locale in which the comma is decimal.
	if i := slices.IndexFunc(t.files, func(f *file) bool { return f.dialect.delimiter == ';' }); i >= 0 {
		return fmt.Errorf("%s, column %q: in numbers such as 1.234 the point may mark decimals or thousands; "+
			"set DECIMAL_SEPARATOR = '.' for decimals, or remove the points", t.files[i].Name, t.names[column])
	}
	return nil
}

// firstFailure reads a column as a type that it does not have, to find the place to blame.
func (t *Table) firstFailure(ctx context.Context, workers flow.Workers, column int, as vec.Type, advice string) error {
	src := t.Scan([]input.Field{{Index: column, Type: as, Name: t.names[column]}}, nil)
	defer src.Close()
	if err := flow.Run(ctx, workers, input.InOrder(src), discard{}); err != nil {
		return fmt.Errorf("%w; %s", err, advice)
	}
	return nil
}

type discard struct{}

func (discard) NewWriter() (flow.Writer, error)             { return discard{}, nil }
func (discard) Push(context.Context, int, *vec.Batch) error { return nil }
func (discard) Finish(context.Context) error                { return nil }

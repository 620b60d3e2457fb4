package csv

import (
	"bytes"
	"context"
	"strings"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// kinds is a set of the kinds of text seen in a column. Sets join in any
// order, so the type does not depend on how rows were dealt to workers.
type kinds uint16

const (
	boolean        kinds = 1 << iota
	integer              // that a float holds exactly
	longInteger          // a BIGINT that a float would round
	wideInteger          // of up to 38 digits
	fraction             // with a point or an exponent
	maybeThousands       // a fraction such as 1.234
	nonFinite            // NaN or Infinity, which alone may as well be words
	date
	timestamp
	zonedTimestamp
	localNumber
	localDate
	other

	anyNumber = integer | longInteger | wideInteger | fraction | maybeThousands | nonFinite | localNumber
	anyTime   = date | timestamp | zonedTimestamp | localDate
)

func (k kinds) within(set kinds) bool { return k&^set == 0 }

// sqlType returns the first type that holds all of k without loss.
func (k kinds) sqlType() vec.Type {
	switch {
	case k.within(nonFinite):
		return vec.TextType
	case k.within(boolean):
		return vec.BooleanType
	case k.within(integer | longInteger):
		return vec.BigIntType
	case k.within(integer | longInteger | wideInteger):
		return vec.NumericType(vec.MaxPrecision, 0)
	case k.within(integer | fraction | maybeThousands | nonFinite):
		return vec.DoubleType
	case k.within(date):
		return vec.DateType
	case k.within(date | timestamp):
		return vec.TimestampType
	case k.within(date | timestamp | zonedTimestamp):
		return vec.TimestampTZType
	}
	return vec.TextType
}

// isText reports whether no further value can matter to k.
func (k kinds) isText() bool { return !k.within(boolean) && !k.within(anyNumber) && !k.within(anyTime) }

func isDigit(b byte) bool { return b-'0' < 10 }

// classify returns the kind of a cell, or none if it is blank.
func classify(cell []byte) kinds {
	trimmed := bytes.TrimSpace(cell)
	if len(trimmed) == 0 {
		return 0
	}
	if len(trimmed) >= len("2006-1-2") && isDigit(trimmed[0]) && (trimmed[4] == '-' || trimmed[4] == '/') {
		switch stamp, err := text.ParseStamp(cell); {
		case err != nil: // but perhaps a number, such as 1.5e-300
		case stamp.HasZone && !stamp.HasTime:
			return other // 2024-01-05-01 is more likely a code than a date with an offset
		case stamp.HasZone:
			return zonedTimestamp
		case stamp.HasTime:
			return timestamp
		default:
			return date
		}
	}
	if word := string(trimmed); strings.EqualFold(word, "true") || strings.EqualFold(word, "false") {
		if _, err := text.ParseBool(cell); err == nil {
			return boolean
		}
	}
	if kind := classifyNumber(cell, trimmed); kind != other {
		return kind
	}
	return classifyLocal(trimmed)
}

func classifyNumber(cell, trimmed []byte) kinds {
	const exactInFloat, phoneDigits = 1 << 53, 8
	digits := trimmed
	if digits[0] == '-' || digits[0] == '+' {
		digits = digits[1:]
	}
	whole := 0
	for whole < len(digits) && isDigit(digits[whole]) {
		whole++
	}
	switch {
	case len(digits) == 0, whole > 1 && digits[0] == '0':
		return other
	case whole < len(digits):
		if _, err := text.ParseFloat(cell); err != nil {
			return other
		}
		if whole == 0 && digits[0] != '.' {
			return nonFinite
		}
		if whole > 0 && whole <= 3 && digits[0] != '0' && digits[whole] == '.' && len(digits) == whole+4 {
			return maybeThousands
		}
		return fraction
	case whole > vec.MaxPrecision, trimmed[0] == '+' && whole >= phoneDigits:
		return other
	}
	n, err := text.ParseInt(cell)
	switch {
	case err == nil && n >= -exactInFloat && n <= exactInFloat:
		return integer
	case err == nil:
		return longInteger
	}
	if _, err := text.ParseNumeric(cell, vec.MaxPrecision, 0); err != nil {
		return other
	}
	return wideInteger
}

// DetectTypes reads every row, and returns the first type that holds each column.
func (t *Table) DetectTypes(ctx context.Context, workers flow.Workers) ([]vec.Type, error) {
	fields := make([]input.Field, len(t.names))
	for i, name := range t.names {
		fields[i] = input.Field{Index: i, Type: vec.TextType, Name: name}
	}
	src := t.Scan(fields, nil)
	defer src.Close()
	all := &census{seen: make([]kinds, len(fields))}
	if err := flow.Run(ctx, workers, input.InOrder(src), all); err != nil {
		return nil, err
	}
	types := make([]vec.Type, len(fields))
	for i, seen := range all.seen {
		if err := t.checkLocale(ctx, workers, i, seen); err != nil {
			return nil, err
		}
		types[i] = seen.sqlType()
	}
	return types, nil
}

// A census is a flow.Sink that gathers the kinds in each column of cells.
type census struct {
	mu   sync.Mutex
	seen []kinds
}

func (c *census) NewWriter() (flow.Writer, error) {
	return &censusWriter{all: c, seen: make([]kinds, len(c.seen))}, nil
}

type censusWriter struct {
	parser
	all   *census
	seen  []kinds
	words [vec.BatchRows]int64
}

func (w *censusWriter) Push(_ context.Context, _ int, batch *vec.Batch) error {
	for i, cells := range batch.Cols {
		w.seen[i] = w.widen(w.seen[i], cells)
	}
	return nil
}

// widen classifies only the cells that may change the type that seen has.
func (w *censusWriter) widen(seen kinds, cells *vec.Vector) kinds {
	switch {
	case seen.isText():
		return seen
	case seen&fraction != 0:
		w.rest = quickDecimals(w.words[:], w.scales[:], cells, w.rest[:0])
	case seen&integer != 0:
		w.rest = quickIntegers(w.words[:], cells, w.rest[:0])
	case seen&date != 0:
		w.rest = w.months.quickDates(w.words[:], cells, w.rest[:0])
	default:
		w.rest = appendFilled(w.rest[:0], cells)
	}
	for _, row := range w.rest {
		if seen |= classify(cells.Bytes(int(row))); seen.isText() {
			break
		}
	}
	return seen
}

func (w *censusWriter) Finish(context.Context) error {
	w.all.mu.Lock()
	defer w.all.mu.Unlock()
	for i, seen := range w.seen {
		w.all.seen[i] |= seen
	}
	return nil
}

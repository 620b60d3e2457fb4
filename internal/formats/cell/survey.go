package cell

import (
	"bytes"
	"fmt"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// A Survey is what is known of the values of some files: first from their first
// rows, and after Conclude from all. Neither may run beside another method.
type Survey struct {
	rules     Rules
	log       *input.Log
	columns   []surveyed
	concluded bool
}

type surveyed struct {
	name string
	// These are of the first rows.
	kinds         kinds
	nulls         wordSet
	values, words int
	// spelling is final once the survey is concluded.
	spelling spelling
}

// NewSurvey returns a survey of columns with the given names that has seen nothing.
func NewSurvey(rules Rules, names []string, log *input.Log) *Survey {
	s := &Survey{rules: rules, log: log, columns: make([]surveyed, len(names))}
	for i, name := range names {
		s.columns[i].name = name
	}
	return s
}

// Sample takes in a cell of the first rows.
func (s *Survey) Sample(column int, cell []byte) {
	col, c := &s.columns[column], classifier{rules: &s.rules}
	if word := nullWordOf(bytes.TrimSpace(cell)); word != 0 && !s.rules.NoNullWords {
		col.nulls |= word
		return
	}
	kind := c.classify(cell)
	if col.kinds |= kind; kind == other {
		col.words++
	} else if kind != 0 {
		col.values++
	}
}

// nullWords returns those that the first rows have in columns that are not text.
// One that turns up only later is no habit of the file, but a value that does not fit.
func (s *Survey) nullWords() (words wordSet) {
	for _, col := range s.columns {
		if !col.kinds.isText() {
			words |= col.nulls
		}
	}
	return words
}

// NullString returns the word that stands for NULL even in text, if there is one.
func (s *Survey) NullString() (word string, ok bool) {
	var found wordSet
	for _, col := range s.columns {
		if found |= col.nulls & 1; col.kinds.isTyped() {
			found |= col.nulls
		}
	}
	for i, word := range nullWords[:2] {
		if found&(1<<i) != 0 {
			return word, true
		}
	}
	return "", false
}

// Conclude returns for each column the first type that holds without loss all
// that its tally has seen. Where the spelling stays open, a scan will fail at
// the first value that has two readings, and can name it.
func (s *Survey) Conclude(tallies []Tally) []vec.Type {
	var all kinds
	for _, tally := range tallies {
		if tally.kinds.isTyped() {
			all |= tally.kinds
		}
	}
	types := make([]vec.Type, len(tallies))
	for i, tally := range tallies {
		col := &s.columns[i]
		col.spelling = s.rules.decide(tally.kinds, all, false, true)
		var why string
		if types[i], why = s.typeOf(tally, all, col.spelling.decimal); why != "" {
			s.log.NoteColumn(input.AboutTypes, col.name, "TEXT, since "+why)
		} else if types[i] == vec.TextType && col.values >= max(col.words, 1) && tally.misfit != "" {
			s.log.NoteColumn(input.AboutTypes, col.name, fmt.Sprintf("TEXT, since it has values such as %q", tally.misfit))
		} else {
			s.log.NoteColumn(input.AboutTypes, col.name, types[i].String())
		}
	}
	s.concluded = true
	return types
}

// typeOf also says why numbers are to stay text, if they are.
func (s *Survey) typeOf(t Tally, all kinds, decimal byte) (_ vec.Type, why string) {
	switch k := t.kinds; {
	case !k.isTyped():
		return vec.TextType, ""
	case k.within(boolean):
		return vec.BooleanType, ""
	case k&zonedTimestamp != 0:
		return vec.TimestampTZType, ""
	case k&timestamp != 0:
		return vec.TimestampType, ""
	case k&date != 0, k&noDate == 0:
		return vec.DateType, ""
	case k&openRange != 0 && k&(showsPoint|showsComma|maybePoint|maybeComma) == 0:
		return vec.TextType, "a hyphen after a whole number need not be a minus; declare the column if it is"
	case k&showsPoint != 0 && decimal == ',', k&showsComma != 0 && decimal == '.':
		return vec.TextType, "its numbers do not all have the same DECIMAL_SEPARATOR"
	case k&showsComma != 0 && all&showsPoint != 0 && s.rules.Delimiter == ',' && s.rules.Decimal == 0:
		return vec.TextType, "it has commas where other columns have a decimal point; set DECIMAL_SEPARATOR if they are decimal"
	}
	return numberType(t, decimal)
}

func numberType(t Tally, decimal byte) (_ vec.Type, why string) {
	k := t.kinds
	if k&maybePoint != 0 && decimal != ',' || k&maybeComma != 0 && decimal != '.' {
		k |= fraction
	}
	switch whole := k&(fraction|longFraction|nonFinite) == 0; {
	case whole && k&wideInteger == 0:
		return vec.BigIntType, ""
	case whole:
		return vec.NumericType(vec.MaxPrecision, 0), ""
	case k&(longInteger|wideInteger|longFraction) == 0:
		return vec.DoubleType, ""
	case k&nonFinite == 0 && max(t.whole, quickWhole)+t.scale <= vec.MaxPrecision:
		return vec.NumericType(vec.MaxPrecision, t.scale), ""
	}
	return vec.TextType, "no type of number holds all its values without rounding"
}

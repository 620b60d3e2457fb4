package input

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
)

// Names turns what a file calls its columns into names that a table can have:
// trimmed, "column3" for a third that has none, and "a_2" for a second "a".
func Names(file string, given []string) ([]string, error) {
	if len(given) > fault.MaxColumns {
		return nil, fault.Limitf("%s has more than the limit of %d columns", file, fault.MaxColumns)
	}
	// A name that the file spells out is never taken by one that is made up.
	names := make([]string, len(given))
	taken := make(map[string]bool, len(given))
	for i, name := range given {
		name = strings.TrimSpace(name)
		if name != "" && !taken[schema.Fold(name)] {
			names[i], taken[schema.Fold(name)] = name, true
		}
	}
	for i, name := range given {
		if names[i] != "" {
			continue
		}
		stem := strings.TrimSpace(name)
		if stem == "" {
			stem = fmt.Sprintf("column%d", i+1)
		}
		name = stem
		for n := 2; taken[schema.Fold(name)]; n++ {
			name = fmt.Sprintf("%s_%d", stem, n)
		}
		names[i], taken[schema.Fold(name)] = name, true
	}
	return names, nil
}

// Match returns where each column of the first file stands in another file,
// which must have the same names, as Find sees them, in some order.
func Match(firstFile string, first []string, otherFile string, other []string) ([]int, error) {
	const lacks = "%s has no column %q, which %s has; files read together need the same columns: choose them with PATTERN, or read them one at a time"
	order, matched := Find(first, other), make([]bool, len(other))
	for i, place := range order {
		if place < 0 {
			return nil, fmt.Errorf(lacks, otherFile, first[i], firstFile)
		}
		matched[place] = true
	}
	if extra := slices.Index(matched, false); extra >= 0 {
		return nil, fmt.Errorf(lacks, firstFile, other[extra], otherFile)
	}
	return order, nil
}

// Loosely returns what is left of a name without its letter case, what is invisible
// and the marks between its words, so that "Order ID" in a file can fill order_id.
func Loosely(name string) string {
	if strings.HasPrefix(name, "_") {
		return schema.Fold(name) // _id is not id
	}
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, schema.Fold(name))
}

// Find returns for each of wanted its place among names, or -1. A name serves
// one of wanted at most, and the closer spelling has the first claim to it.
func Find(wanted, names []string) []int {
	places, taken := slices.Repeat([]int{-1}, len(wanted)), make([]bool, len(names))
	for _, spell := range []func(string) string{strings.TrimSpace, schema.Fold, Loosely} {
		free := make(map[string]int, len(names))
		for i, name := range slices.Backward(names) {
			if !taken[i] {
				free[spell(name)] = i
			}
		}
		for i, name := range wanted {
			if place, ok := free[spell(name)]; ok && places[i] < 0 && !taken[place] {
				places[i], taken[place] = place, true
			}
		}
	}
	return places
}

// AsText returns the fields that read columns of the given names as they are written.
func AsText(names []string) []Field {
	fields := make([]Field, len(names))
	for i, name := range names {
		fields[i] = Field{Index: i, Type: vec.TextType, Name: name}
	}
	return fields
}

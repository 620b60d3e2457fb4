package input

import (
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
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
// which must have the same names in some order.
func Match(firstFile string, first []string, otherFile string, other []string) ([]int, error) {
	const lacks = "%s has no column %q, which %s has; files read together need the same columns: choose them with PATTERN, or read them one at a time"
	places := make(map[string]int, len(other))
	for i, name := range other {
		places[schema.Fold(name)] = i
	}
	order := make([]int, len(first))
	for i, name := range first {
		place, ok := places[schema.Fold(name)]
		if !ok {
			return nil, fmt.Errorf(lacks, otherFile, name, firstFile)
		}
		order[i] = place
		delete(places, schema.Fold(name))
	}
	for _, name := range other {
		if _, extra := places[schema.Fold(name)]; extra {
			return nil, fmt.Errorf(lacks, firstFile, name, otherFile)
		}
	}
	return order, nil
}

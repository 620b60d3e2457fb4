package fault

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	// longestCompared bounds the work of comparing two names.
	longestCompared = 128
	// mostListed is how many names are still read at a glance.
	mostListed = 8
)

// Suggest returns the end of a message about an unknown name: a question that
// offers the nearest of known that it could be a slip for. Failing that it
// lists known, nearest first, if they are few, and else returns nothing.
func Suggest(name string, known []string) string {
	type candidate struct {
		name     string
		distance int
		likely   bool
	}
	given, all := letters(name), make([]candidate, len(known))
	for i, other := range known {
		spelt := letters(other)
		distance := editDistance(given, spelt)
		all[i] = candidate{other, distance, couldBeSlip(given, spelt, distance)}
	}
	slices.SortFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.name, b.name))
	})
	var names []string
	for _, c := range slices.Compact(all) {
		if c.likely {
			return fmt.Sprintf("; did you mean %q?", c.name)
		}
		names = append(names, fmt.Sprintf("%q", c.name))
	}
	if len(names) == 0 || len(names) > mostListed {
		return ""
	}
	return "; there is only " + strings.Join(names, ", ")
}

// couldBeSlip reports whether two names share half their letters, or one is a part or an abbreviation of the other.
func couldBeSlip(a, b []rune, distance int) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(a) == 0 {
		return false
	}
	isAbbreviation := a[0] == b[0] && distance == len(b)-len(a)
	return distance <= max(1, len(b)/2) || isAbbreviation || len(a) >= 3 && strings.Contains(string(b), string(a))
}

func letters(name string) []rune {
	return []rune(strings.ToLower(name[:min(len(name), longestCompared)]))
}

// editDistance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func editDistance(a, b []rune) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			replace := last[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}

package fault

import (
	"fmt"
	"strings"
)

// longestCompared bounds the work of comparing two names.
const longestCompared = 128

// Suggest returns the end of a message about an unknown name: a question that
// offers the nearest of known, or nothing if there are none.
func Suggest(name string, known []string) string {
	if len(known) == 0 {
		return ""
	}
	nearest, least := "", -1
	for _, candidate := range known {
		d := editDistance(letters(name), letters(candidate))
		if least < 0 || d < least || d == least && candidate < nearest {
			nearest, least = candidate, d
		}
	}
	return fmt.Sprintf("; did you mean %q?", nearest)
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

package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/steledb/stele/internal/history"
)

// closingLine returns what a statement did and cost.
func closingLine(r *history.Record, hasColumns bool) string {
	did := "done"
	switch word := firstWord(r.Text); {
	case hasColumns:
		did = plural(r.ReturnedRows, "row")
	case r.AffectedRows > 0 || slices.Contains([]string{"insert", "update", "delete", "truncate", "copy", "with"}, word):
		did = plural(r.AffectedRows, "row") + " affected"
	}
	return fmt.Sprintf("(%s, %s, %d RCU, %d WCU, %d of %s read)",
		did, roughly(r.Duration), r.RCU, r.WCU, r.TabletsScanned, plural(r.TabletsTotal, "tablet"))
}

var leadingWord = regexp.MustCompile(`^(?:[\s\pZ\x{feff}]|(?:--|//)[^\n]*|(?s:/\*.*?\*/))*(\w*)`)

// firstWord returns the word that a statement starts with, in lower case.
func firstWord(text string) string { return strings.ToLower(leadingWord.FindStringSubmatch(text)[1]) }

func roughly(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.2f s", d.Seconds())
}

// wrapped breaks a line between words, so that it fits a terminal's width, unless that is 0.
func wrapped(line string, width int) string {
	if width == 0 {
		return line
	}
	var text strings.Builder
	column := 0
	for i, word := range strings.Split(line, " ") {
		size := runewidth.StringWidth(word)
		if i > 0 {
			if column+1+size >= width {
				text.WriteByte('\n')
				column = 0
			}
			text.WriteByte(' ')
			column++
		}
		text.WriteString(word)
		column += size
	}
	return text.String()
}

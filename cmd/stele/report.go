package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/history"
)

// report prints an error. It may quote data, so only its line breaks reach the terminal as they are.
func report(w io.Writer, err error) {
	say(w, "Error: %s\n", printableLines(err.Error()))
}

// locate returns err as a reader of the script needs it: with the file, the
// script's line and column rather than the statement's, and that line under a caret.
func (s statement) locate(err error, width int) error {
	var at *fault.SQLError
	if !errors.As(err, &at) {
		if s.file == "" {
			return err
		}
		return fmt.Errorf("%s, statement ending at line %d: %w", s.file, s.lines+1+strings.Count(strings.TrimRightFunc(s.text, unicode.IsSpace), "\n"), err)
	}
	inScript := *at
	inScript.Line += s.lines
	if at.Line == 1 {
		inScript.Column += s.skipped
	}
	message := strings.Replace(err.Error(), at.Error(), inScript.Error(), 1)
	if s.file != "" {
		message = s.file + ": " + message
	}
	return errors.New(message + excerpt(s.text, at.Line, at.Column, width))
}

// excerptWidth is that of an excerpt that goes to no terminal.
const excerptWidth = 150

// excerpt returns as much of a line as fits the width, with a caret under the column.
func excerpt(text string, line, column, width int) string {
	lines := strings.SplitN(text, "\n", line+1)
	// Errors end up in logs, so a statement with a secret is not shown.
	if line > len(lines) || strings.Contains(history.Redact(text), "'***'") {
		return ""
	}
	room := max(cmp.Or(width, excerptWidth)-len("  ")-1, 10)
	skipped := max(0, column-1-2*room)
	_, rest := cutChars(strings.TrimSuffix(lines[line-1], "\r"), skipped)
	before, rest := cutChars(rest, column-1-skipped)
	after, _ := cutChars(rest, 2*room)
	before, after = printableLines(before), printableLines(after)
	if over := runewidth.StringWidth(before) - (room - min(runewidth.StringWidth(after), room/2)); over > 0 {
		before = runewidth.TruncateLeft(before, over+1, moreMark)
	}
	indent := runewidth.StringWidth(before)
	return "\n  " + before + runewidth.Truncate(after, room-indent, moreMark) + "\n  " + strings.Repeat(" ", indent) + "^"
}

// cutChars parts s after n characters, or at its end.
func cutChars(s string, n int) (head, tail string) {
	for at := range s {
		if n--; n < 0 {
			return s[:at], s[at:]
		}
	}
	return s, ""
}

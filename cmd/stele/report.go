package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/steledb/stele/internal/fault"
)

// report prints an error. It may quote data, so only its line breaks reach the terminal as they are.
func report(w io.Writer, err error) {
	say(w, "Error: %s\n", printableLines(err.Error()))
}

func printableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = printable(strings.ReplaceAll(strings.TrimSuffix(line, "\r"), "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

// locate returns err as a reader of the script needs it: with the file, the
// script's line and column rather than the statement's, and that line under a caret.
func (s statement) locate(err error) error {
	if err == nil {
		return nil
	}
	var place *fault.SQLError
	if !errors.As(err, &place) {
		if s.file == "" {
			return err
		}
		return fmt.Errorf("%s, statement ending at line %d: %w", s.file, s.line+strings.Count(strings.TrimRightFunc(s.text, unicode.IsSpace), "\n"), err)
	}
	inScript := *place
	inScript.Line += s.line - 1
	if place.Line == 1 {
		inScript.Column += s.skipped
	}
	message := strings.Replace(err.Error(), place.Error(), inScript.Error(), 1)
	if s.file != "" {
		message = s.file + ": " + message
	}
	return errors.New(message + excerpt(s.text, place.Line, place.Column))
}

// excerptReach is the characters shown on either side of the caret.
const excerptReach = 70

func excerpt(text string, line, column int) string {
	lines := strings.SplitN(text, "\n", line+1)
	if line > len(lines) {
		return ""
	}
	chars := []rune(strings.TrimSuffix(lines[line-1], "\r"))
	at := min(column-1, len(chars))
	before, after := string(chars[:at]), string(chars[at:])
	if at > excerptReach {
		before = "..." + string(chars[at-excerptReach:at])
	}
	if len(chars)-at > excerptReach {
		after = string(chars[at:at+excerptReach]) + "..."
	}
	return "\n  " + before + after + "\n  " + strings.Repeat(" ", runewidth.StringWidth(printableLines(before))) + "^"
}

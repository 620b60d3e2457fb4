package main

import (
	"errors"
	"os"
	"strings"

	"github.com/peterh/liner"
)

// The editor holds one line without control characters, so a pasted tab and the
// line breaks of a recalled statement go through it as these.
const (
	tabStandIn     = "\u2001" // a kind of space
	newlineStandIn = "␤"
)

var (
	toEditor   = strings.NewReplacer("\t", tabStandIn, "\n", newlineStandIn)
	fromEditor = strings.NewReplacer(tabStandIn, "\t", newlineStandIn, "\n")
)

// An editor is a keyboard with line editing, completion and a history, on the process's own terminal.
type editor struct {
	state       *liner.State
	history     historyFile
	filter      *keyFilter
	marksPastes bool // the terminal is asked to, since the filter is in use
}

// A completer returns the words that may stand from start up to the cursor, which is between before and after.
type completer func(before, after string) (start int, words []string)

func newEditor(complete completer) *editor {
	e := &editor{history: openHistory(), filter: newKeyFilter()}
	e.start()
	e.state.SetCtrlCAborts(true)
	e.state.SetMultiLineMode(true)
	e.state.SetBeep(false)
	e.state.SetTabCompletionStyle(liner.TabPrints)
	e.state.SetWordCompleter(func(line string, cursor int) (head string, words []string, tail string) {
		chars := []rune(line)
		before, after := string(chars[:cursor]), string(chars[cursor:])
		if strings.TrimSpace(before) == "" {
			return before, []string{"  "}, after
		}
		start, words := complete(before, after)
		return before[:start], words, after
	})
	for _, entry := range e.history.load() {
		e.state.AppendHistory(entry)
	}
	return e
}

func (e *editor) line(prompt string) (line string, err error) {
	if e.marksPastes {
		say(os.Stdout, "\x1b[?2004h")
		defer say(os.Stdout, "\x1b[?2004l")
	}
	e.filter.during(func() { line, err = e.state.Prompt(prompt) })
	if errors.Is(err, liner.ErrPromptAborted) {
		err = errCancelled
	}
	return fromEditor.Replace(line), err
}

func (e *editor) remember(text string) {
	if text = strings.TrimSpace(text); text != "" && text != `\q` {
		e.state.AppendHistory(oneLine(text))
		e.history.add(text)
	}
}

func (e *editor) close() {
	_ = e.state.Close() // It restores the terminal, as far as that can be done.
}

// oneLine returns a statement as the editor can hold it. A line break becomes
// a space, unless it may end a comment or lie within quotes.
func oneLine(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines[:len(lines)-1] {
		if strings.Count(line, "'")%2+strings.Count(line, `"`)%2 > 0 || strings.Contains(line, "--") || strings.Contains(line, "//") || strings.ContainsAny(line, `$\`) {
			return toEditor.Replace(text)
		}
		lines[i+1] = strings.TrimLeft(lines[i+1], " \t")
	}
	return toEditor.Replace(strings.Join(lines, " "))
}

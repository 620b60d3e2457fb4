package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"
)

// promptRows is the most rows of a table that the prompt shows, until \rows says otherwise.
const promptRows = 50

// A keyboard is where lines are typed.
type keyboard interface {
	// line returns a line without its end; errCancelled after Ctrl-C, and io.EOF after Ctrl-D.
	line(prompt string) (string, error)
	// remember keeps a statement for recall.
	remember(text string)
	close()
}

// converse prompts on the terminal that is standard input.
func (s *shell) converse(location string) error {
	// Between statements, Ctrl-C must not end the shell.
	ignored := make(chan os.Signal, 1)
	signal.Notify(ignored, os.Interrupt)
	defer signal.Stop(ignored)

	from := &script{isStdin: true}
	var keys keyboard = &plainKeyboard{lines: bufio.NewReader(s.rawStdin), screen: s.stderr}
	if canDraw(s.stdout) {
		keys = newEditor(func(before, after string) (int, []string) {
			return complete(s.session.Outline(), string(from.pending), before, after)
		})
	}
	defer keys.close()
	if isTerminal(s.stdout) {
		s.view.maxRows = promptRows
	}
	if location = "on " + printable(location); location == "on " {
		location = "in memory: nothing is saved"
	}
	width := terminalWidth(s.stderr)
	say(s.stderr, "%s\n%s\n", wrapped("Stele "+version()+", "+location+".", width), wrapped(`End each statement with a semicolon. \? is help, and \q leaves.`, width))
	return s.converseOn(keys, from)
}

// converseOn carries on after errors and Ctrl-C.
func (s *shell) converseOn(keys keyboard, from *script) error {
	from.typed = func(wanted lineKind) (string, error) { return s.ask(keys, wanted) }
	s.stdin = strings.NewReader("") // the keyboard has it
	for {
		stmt, err := from.next()
		if errors.Is(err, errCancelled) {
			keys.remember(from.take(len(from.pending)).text)
			continue
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		keys.remember(stmt.text)
		// Nobody counts the lines that they typed earlier.
		stmt.text, stmt.place = strings.TrimSpace(stmt.text), place{}
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
		err = s.perform(ctx, from, stmt)
		stop()
		switch {
		case errors.Is(err, errQuit):
			return nil
		case errors.Is(err, context.Canceled), errors.Is(err, errCancelled):
			from.take(len(from.pending))
			say(s.stderr, "Cancelled.\n")
		case err != nil:
			report(s.stderr, err)
		}
	}
}

// bareWords are what people try first, or know from other shells. Each is a command if it is all of a first line.
var bareWords = map[string]string{
	"exit": `\q`, "quit": `\q`, ".exit": `\q`, ".quit": `\q`, "help": `\?`, "?": `\?`, ".help": `\?`, ".tables": `\dt`,
}

func (s *shell) ask(keys keyboard, wanted lineKind) (string, error) {
	prompt := [...]string{firstLine: "stele> ", furtherLine: "  ...> ", quotedLine: "quote> ", dataLine: " data> "}[wanted]
	if wanted == firstLine && s.session.InTransaction() {
		prompt = "stele* "
	}
	line, err := keys.line(prompt)
	if err != nil {
		if errors.Is(err, io.EOF) {
			say(s.stderr, "\n")
		}
		return "", err
	}
	switch command := bareWords[strings.ToLower(strings.Trim(line, "; \t"))]; {
	case wanted == firstLine && command != "":
		line = command
	case wanted != dataLine && (command == `\q` || wanted == quotedLine && line == `\q`):
		say(s.stderr, "%s\n", wrapped("A statement is unfinished: Ctrl-C drops it, and Ctrl-D leaves.", terminalWidth(s.stderr)))
	}
	return line + "\n", nil
}

// A plainKeyboard leaves editing to the terminal, for when the screen cannot be drawn on.
type plainKeyboard struct {
	lines  *bufio.Reader
	screen io.Writer
}

func (k *plainKeyboard) line(prompt string) (string, error) {
	say(k.screen, "%s", prompt)
	line, err := k.lines.ReadString('\n')
	return strings.TrimRight(line, "\r\n"), err
}

func (*plainKeyboard) remember(string) {}
func (*plainKeyboard) close()          {}

package main

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/sqltext"
)

// A script is a stream of statements and backslash commands.
type script struct {
	reader io.Reader
	// typed, if set, takes the place of reader, and returns a line.
	typed func(wanted lineKind) (string, error)
	// isStdin is set if the script is the shell's standard input.
	isStdin bool

	pending  []byte
	splitter sqltext.Splitter
	ended    bool
	place    place // of pending
}

// A lineKind is what a prompt asks for.
type lineKind int

const (
	firstLine lineKind = iota
	furtherLine
	quotedLine // a further line within quotes or a comment
	dataLine
)

// A place is where text starts in a script.
type place struct {
	file string // empty unless the script is one
	// lines and skipped are the lines before it, and the characters before it on its own.
	lines, skipped int
}

// A statement is the text of one statement with the space and comments before it, or of one command.
type statement struct {
	text      string
	isCommand bool
	place
}

func openScripts(inputs []input, stdin io.Reader) (scripts []*script, closeFiles func(), err error) {
	var files []*os.File
	closeFiles = func() {
		for _, file := range files {
			_ = file.Close() // it was only read
		}
	}
	for _, in := range inputs {
		switch {
		case !in.isFile:
			scripts = append(scripts, &script{reader: strings.NewReader(in.value)})
		case in.value == "-":
			scripts = append(scripts, &script{reader: stdin, isStdin: true})
		default:
			file, err := os.Open(in.value)
			if err != nil {
				return nil, closeFiles, err
			}
			files = append(files, file)
			scripts = append(scripts, &script{reader: file, place: place{file: in.value}})
		}
	}
	return scripts, closeFiles, nil
}

// next returns a statement as soon as its semicolon has been read, or a
// command with its line; at the end what is left without either, and then io.EOF.
func (s *script) next() (statement, error) {
	for {
		start := codeStart(s.pending)
		isCommand := start < len(s.pending) && s.pending[start] == '\\'
		var end int
		if isCommand {
			end = lineEnd(s.pending, start)
		} else {
			end, _ = s.splitter.Next(s.pending)
		}
		if end == 0 && s.ended {
			end = len(s.pending)
		}
		switch {
		case end > 0 && isCommand:
			s.take(start)
			command := s.take(end - start)
			command.isCommand = true
			return command, nil
		case end > 0:
			if stmt := s.take(end); !sqltext.Blank(strings.TrimSuffix(stmt.text, ";")) {
				return stmt, nil
			}
		case s.ended:
			return statement{}, io.EOF
		case len(s.pending) > fault.MaxStatementBytes:
			return statement{}, fault.Limitf("a statement may have %d MiB, and the one at line %d has no semicolon by then", fault.MaxStatementBytes>>20, s.place.lines+1)
		default:
			if command, err := s.readCode(); err != nil || command != "" {
				return statement{text: command, isCommand: true}, err
			}
		}
	}
}

// codeStart passes over space and whole line comments.
func codeStart(text []byte) int {
	rest := text
	for {
		rest = bytes.TrimLeftFunc(rest, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
		if !bytes.HasPrefix(rest, []byte("--")) || lineEnd(rest, 0) == 0 {
			return len(text) - len(rest)
		}
		rest = rest[lineEnd(rest, 0):]
	}
}

// lineEnd returns the place after the first line break from start on, or 0.
func lineEnd(text []byte, start int) int {
	if at := bytes.IndexByte(text[start:], '\n'); at >= 0 {
		return start + at + 1
	}
	return 0
}

// take removes the first n bytes that are pending.
func (s *script) take(n int) statement {
	stmt := statement{text: string(s.pending[:n]), place: s.place}
	s.pending, s.splitter = s.pending[n:], sqltext.Splitter{}
	if n > readSize && len(s.pending) < n {
		s.pending = bytes.Clone(s.pending) // lets a long statement's buffer go while it runs
	}
	s.place.lines += strings.Count(stmt.text, "\n")
	lastLine := strings.LastIndexByte(stmt.text, '\n') + 1
	if lastLine > 0 {
		s.place.skipped = 0
	}
	s.place.skipped += utf8.RuneCountInString(stmt.text[lastLine:])
	return stmt
}

// readCode adds to what is pending, unless a command is typed in the middle of a statement.
// The end of typing never runs an unfinished statement, which may lack its WHERE.
func (s *script) readCode() (command string, err error) {
	if s.typed == nil {
		return "", s.read()
	}
	kind, trial := furtherLine, s.splitter
	if sqltext.Blank(string(s.pending)) {
		kind = firstLine
		s.take(len(s.pending))
	} else if _, ends := trial.Next(append(s.pending, ';')); !ends {
		kind = quotedLine
	}
	line, err := s.typed(kind)
	if command = strings.TrimSpace(line); kind == furtherLine && strings.HasPrefix(command, `\`) {
		return command, err
	}
	s.pending = append(s.pending, line...)
	return "", err
}

// readSize is the least that a read asks for.
const readSize = 64 << 10

func (s *script) read() error {
	if cap(s.pending)-len(s.pending) < readSize {
		// Doubling, a long statement leaves far less garbage than append's steps would.
		size := min(2*len(s.pending), fault.MaxStatementBytes) + readSize
		s.pending = append(make([]byte, 0, size), s.pending...)
	}
	n, err := s.reader.Read(s.pending[len(s.pending):cap(s.pending)])
	s.pending = s.pending[:len(s.pending)+n]
	if s.ended = errors.Is(err, io.EOF); s.ended {
		return nil
	}
	return err
}

package main

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/sql"
)

// A script is a stream of statements.
type script struct {
	name   string // empty unless it is a file
	reader io.Reader
	// prompt, if not nil, is called before each read.
	prompt func(continuing bool)
}

// A statement is one statement's text, with the space and comments before it.
type statement struct {
	text string
	// Where it starts: line counts from 1, and skipped is the characters before it on that line.
	file          string
	line, skipped int
}

func openScripts(inputs []input, stdin io.Reader) (scripts []*script, closeFiles func(), err error) {
	var files []*os.File
	closeFiles = func() {
		for _, file := range files {
			_ = file.Close() // it was only read
		}
	}
	if len(inputs) == 0 {
		inputs = []input{{isFile: true, value: "-"}}
	}
	for _, in := range inputs {
		switch {
		case !in.isFile:
			scripts = append(scripts, &script{reader: strings.NewReader(in.value)})
		case in.value == "-":
			scripts = append(scripts, &script{reader: stdin})
		default:
			file, err := os.Open(in.value)
			if err != nil {
				return nil, closeFiles, err
			}
			files = append(files, file)
			scripts = append(scripts, &script{name: in.value, reader: file})
		}
	}
	return scripts, closeFiles, nil
}

// readSize is the least that a read asks for.
const readSize = 64 << 10

// statements yields each statement as soon as its semicolon has been read,
// and at the end what is left without one.
func (s *script) statements(yield func(statement, error) bool) {
	var (
		splitter sql.Splitter
		pending  []byte
		next     = statement{file: s.name, line: 1}
	)
	for ended := false; ; {
		end, whole := splitter.Next(pending)
		switch {
		case whole || ended && len(pending) > 0:
			if !whole {
				end = len(pending)
			}
			next.text, pending = string(pending[:end]), pending[end:]
			if !sql.Blank(strings.TrimSuffix(next.text, ";")) && !yield(next, nil) {
				return
			}
			next.advance()
		case ended:
			return
		case len(pending) > fault.MaxStatementBytes:
			yield(next, fault.Limitf("a statement may have %d MiB, and the one at line %d has no semicolon by then", fault.MaxStatementBytes>>20, next.line))
			return
		default:
			var err error
			pending, err = s.read(pending)
			if ended = errors.Is(err, io.EOF); err != nil && !ended {
				yield(next, err)
				return
			}
		}
	}
}

func (s *script) read(pending []byte) ([]byte, error) {
	fresh := s.prompt != nil && sql.Blank(string(pending))
	if s.prompt != nil {
		s.prompt(!fresh)
	}
	pending = slices.Grow(pending, readSize)
	added := pending[len(pending):cap(pending)]
	n, err := s.reader.Read(added)
	if fresh && isFarewell(added[:n]) {
		return pending, io.EOF
	}
	return pending[:len(pending)+n], err
}

func isFarewell(line []byte) bool {
	word := strings.ToLower(string(bytes.Trim(line, "; \t\r\n")))
	return word == "exit" || word == "quit" || word == `\q`
}

// advance moves to the place after the statement's text.
func (s *statement) advance() {
	s.line += strings.Count(s.text, "\n")
	lastLine := strings.LastIndexByte(s.text, '\n') + 1
	if lastLine > 0 {
		s.skipped = 0
	}
	s.skipped += utf8.RuneCountInString(s.text[lastLine:])
}

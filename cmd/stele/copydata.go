package main

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// endMark, alone on a line, ends the data that follows COPY FROM STDIN in a script.
const endMark = `\.`

// spool saves the data of the COPY FROM STDIN that from has just returned, since
// detecting a format takes several passes. The file lasts until the shell's clearSpool.
//
// In standard input the data follows the statement. In another script it does if
// it has an endMark, or if standard input has nothing to offer.
func (s *shell) spool(from *script) (path string, err error) {
	if s.spoolDir, err = os.MkdirTemp("", "stele-copy-"); err != nil {
		return "", err
	}
	path = filepath.Join(s.spoolDir, "stdin")
	if from.typed != nil {
		say(s.stderr, "%s\n", wrapped(`Enter the data, and end with \. on a line of its own or Ctrl-D.`, terminalWidth(s.stderr)))
	}
	var marked bool
	lines := from.place.lines
	size, err := save(path, func(w io.Writer) (err error) {
		marked, err = from.copyData(w)
		return err
	})
	if err != nil || marked || from.isStdin || size > 0 && isTerminal(s.rawStdin) {
		return path, err
	}
	piped := filepath.Join(s.spoolDir, "piped")
	pipedSize, err := save(piped, func(w io.Writer) error {
		_, err := io.Copy(w, s.stdin)
		return err
	})
	if err != nil || pipedSize == 0 {
		return path, err
	}
	rest, err := os.ReadFile(path) // not data after all, but the script's other statements
	from.pending, from.place.lines = append(from.pending, rest...), lines
	return piped, err
}

func save(path string, write func(io.Writer) error) (size int64, err error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	w := bufio.NewWriterSize(file, readSize)
	if err := errors.Join(write(w), w.Flush()); err != nil {
		return 0, err
	}
	return file.Seek(0, io.SeekCurrent)
}

func (s *shell) clearSpool() {
	if s.spoolDir != "" {
		_ = os.RemoveAll(s.spoolDir) // Nothing more can be done for a temporary file.
		s.spoolDir = ""
	}
}

// unspooled puts STDIN back in place of the spool's path.
func (s *shell) unspooled(message string) string {
	if s.spoolDir == "" {
		return message
	}
	return strings.NewReplacer(filepath.Join(s.spoolDir, "stdin"), "STDIN", filepath.Join(s.spoolDir, "piped"), "STDIN").Replace(message)
}

// copyData moves to w the lines after the current one, up to an endMark or the
// end. What is left of the current line stays pending.
func (s *script) copyData(w io.Writer) (marked bool, err error) {
	for lineEnd(s.pending, 0) == 0 {
		if s.ended {
			return false, nil
		}
		if err := s.read(); err != nil {
			return false, err
		}
	}
	end := lineEnd(s.pending, 0)
	rest := slices.Clone(s.pending[:end])
	s.pending = s.pending[end:]
	defer func() { s.pending = append(rest, s.pending...) }()

	for midLine := false; ; {
		end := lineEnd(s.pending, 0)
		if end == 0 && (s.ended || len(s.pending) > len(endMark+"\r")) {
			end = len(s.pending)
		}
		if end == 0 {
			if done, err := s.readData(); done || err != nil {
				return false, err
			}
			continue
		}
		line := s.pending[:end]
		s.pending = s.pending[end:]
		s.place.lines += bytes.Count(line[end-1:], []byte("\n"))
		if !midLine && string(bytes.TrimRight(line, "\r\n")) == endMark {
			return true, nil
		}
		if _, err := w.Write(line); err != nil {
			return false, err
		}
		midLine = line[end-1] != '\n'
	}
}

func (s *script) readData() (done bool, err error) {
	if s.typed == nil {
		if s.ended {
			return true, nil
		}
		return false, s.read()
	}
	line, err := s.typed(dataLine)
	if errors.Is(err, io.EOF) {
		return true, nil
	}
	s.pending = append(s.pending, line...)
	return false, err
}

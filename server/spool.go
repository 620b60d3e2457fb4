package server

import (
	"io"
	"net/http"
	"os"
	"runtime"
	"sync"
)

// spoolMemory is about the most of a reply that is kept in memory.
const spoolMemory = 256 << 10

// A spool holds a reply until its cost is known: the end in memory, and what
// came before in a temporary file. Writers append to tail, and then call spill.
type spool struct {
	tail    []byte
	file    *os.File
	spilled int64
}

var spools = sync.Pool{New: func() any { return new(spool) }}

func newSpool() *spool { return spools.Get().(*spool) }

func (s *spool) add(text string) { s.tail = append(s.tail, text...) }

// spill moves the tail to the file if it has grown too long.
func (s *spool) spill() error {
	if len(s.tail) < spoolMemory {
		return nil
	}
	if s.file == nil {
		file, err := os.CreateTemp("", "stele-reply-")
		if err != nil {
			return spoolFailure(err)
		}
		// Without a name, not even a crash leaves it behind. Windows refuses; close tries again.
		_ = os.Remove(file.Name())
		s.file = file
	}
	n, err := s.file.Write(s.tail)
	s.spilled, s.tail = s.spilled+int64(n), s.tail[:0]
	if err != nil {
		return spoolFailure(err)
	}
	return nil
}

func spoolFailure(err error) error {
	return refusef(http.StatusInternalServerError, codeStorage, "the result cannot be kept in the server's temporary folder; make room there, or ask for fewer rows: %w", err)
}

func (s *spool) size() int64 { return s.spilled + int64(len(s.tail)) }

func (s *spool) copyTo(w io.Writer) error {
	if s.file != nil {
		if _, err := io.CopyBuffer(w, io.NewSectionReader(s.file, 0, s.spilled), make([]byte, spoolMemory)); err != nil {
			return err
		}
	}
	_, err := w.Write(s.tail)
	return err
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close()
		if runtime.GOOS == "windows" {
			_ = os.Remove(s.file.Name())
		}
	}
	if cap(s.tail) <= 2*spoolMemory {
		*s = spool{tail: s.tail[:0]}
		spools.Put(s)
	}
}

package main

import (
	"context"
	"io"
	"os"

	"golang.org/x/term"
)

// A terminal that does not tell its size is taken to have this.
const defaultWidth, defaultHeight = 80, 24

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// terminalWidth returns the columns of the terminal that w is, or 0 if it is none.
func terminalWidth(w io.Writer) int {
	if !isTerminal(w) {
		return 0
	}
	if width, _, err := term.GetSize(int(w.(*os.File).Fd())); err == nil && width > 0 {
		return width
	}
	return defaultWidth
}

// canDraw reports whether w is a terminal that can move its cursor.
func canDraw(w io.Writer) bool { return isTerminal(w) && os.Getenv("TERM") != "dumb" }

func isRegularFile(stream any) bool {
	file, ok := stream.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

// interruptible returns r, with reads that give up when ctx ends. The read
// that was waiting then stays behind, so r and its buffer must be left alone.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	if _, ok := r.(*os.File); !ok || isRegularFile(r) {
		return r
	}
	return readerFunc(func(p []byte) (int, error) {
		var n int
		done := make(chan error, 1)
		go func() {
			var err error
			n, err = r.Read(p)
			done <- err
		}()
		select {
		case err := <-done:
			return n, err
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	})
}

type readerFunc func(p []byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

type writerFunc func(p []byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

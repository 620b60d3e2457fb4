//go:build unix

package main

import (
	"os"

	"github.com/peterh/liner"
	"golang.org/x/sys/unix"
)

// start gives the editor the terminal, by way of its filter.
func (e *editor) start() {
	// Liner does not edit on a terminal without a size, such as a serial line or a bare pty.
	if size, err := unix.IoctlGetWinsize(unix.Stdout, unix.TIOCGWINSZ); err == nil && size.Col == 0 {
		_ = unix.IoctlSetWinsize(unix.Stdout, unix.TIOCSWINSZ, &unix.Winsize{Col: defaultWidth, Row: defaultHeight}) // Else it prompts plainly.
	}
	// Liner reads whatever os.Stdin is when it starts.
	if keys, filtered, err := os.Pipe(); err == nil {
		terminal := os.Stdin
		os.Stdin, e.marksPastes = keys, true
		defer func() { os.Stdin = terminal }()
		go func() {
			e.filter.copy(filtered, terminal)
			_ = filtered.Close() // The editor then reads the end.
		}()
	}
	e.state = liner.NewLiner()
}

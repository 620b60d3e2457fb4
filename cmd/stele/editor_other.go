//go:build !unix

package main

import "github.com/peterh/liner"

// start does without the filter: here liner reads the console's events, not a stream.
func (e *editor) start() { e.state = liner.NewLiner() }

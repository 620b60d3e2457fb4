package fault

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// A Class is the stage at which a statement was refused.
type Class uint8

// The classes of SQLError.
const (
	Syntax Class = iota + 1
	Planning
	NoSuchTable
)

// An SQLError is a fault in a statement's text.
type SQLError struct {
	Class Class
	// Line and Column count from 1; Column counts characters.
	Line, Column int
	Err          error
}

// At returns err placed at a byte offset in text.
func At(class Class, text string, offset int, err error) *SQLError {
	before := text[:min(offset, len(text))]
	lastLine := before[strings.LastIndexByte(before, '\n')+1:]
	return &SQLError{
		Class:  class,
		Line:   strings.Count(before, "\n") + 1,
		Column: utf8.RuneCountInString(lastLine) + 1,
		Err:    err,
	}
}

func (e *SQLError) Error() string {
	if e.Class == Syntax {
		return fmt.Sprintf("syntax error at line %d, column %d: %v", e.Line, e.Column, e.Err)
	}
	return fmt.Sprintf("line %d, column %d: %v", e.Line, e.Column, e.Err)
}

// Unwrap returns the cause.
func (e *SQLError) Unwrap() error { return e.Err }

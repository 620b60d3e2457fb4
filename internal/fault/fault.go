// Package fault holds the errors that every layer shares, so that a cause
// found deep in the engine still matches with errors.Is at the API.
package fault

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// The root package offers these under the same names.
var (
	ErrConflict      = errors.New("transaction conflict")
	ErrCommitUnknown = errors.New("commit outcome unknown")
	ErrBudget        = errors.New("over budget")
	ErrLimit         = errors.New("limit exceeded")
	ErrCorrupt       = errors.New("corrupt data")
	ErrReadOnly      = errors.New("database is read-only")
	ErrClosed        = errors.New("database is closed")
)

// ErrSnapshotOpen is why a purge could not finish.
var ErrSnapshotOpen = errors.New("an open snapshot may still read the deleted rows")

// A ClosedError says which handle was used after its end. It matches ErrClosed.
type ClosedError string

func (e ClosedError) Error() string { return string(e) }

// Is reports whether target is ErrClosed.
func (ClosedError) Is(target error) bool { return target == ErrClosed }

// Limitf returns an ErrLimit. The message must name the limit.
func Limitf(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrLimit, fmt.Errorf(format, args...))
}

// ErrPassing marks a refusal that is no fault of the request, which may succeed later as it is.
var ErrPassing = errors.New("refused for now")

// Passing returns err, with the same message, as one that also matches ErrPassing.
func Passing(err error) error { return passingError{err} }

type passingError struct{ error }

func (e passingError) Unwrap() []error { return []error{e.error, ErrPassing} }

// Corruptf returns an ErrCorrupt that says where the damage is.
func Corruptf(file string, offset int64, format string, args ...any) error {
	return fmt.Errorf("%w: %s at offset %d: %w", ErrCorrupt, file, offset, fmt.Errorf(format, args...))
}

// ErrInternal marks a bug in Stele: a panic that Recover stopped.
var ErrInternal = errors.New("internal error")

// Recover turns a panic into *err. Every goroutine that the engine starts,
// and every call into it, defers Recover, so that no panic reaches the host.
func Recover(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%w: %v\n%s", ErrInternal, cause, debug.Stack())
	}
}

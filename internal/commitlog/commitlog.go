// Package commitlog is what the engine asks of a store beyond its objects.
// It lies here, out of the reach of outside programs, so that it can change.
package commitlog

import (
	"context"
	"errors"
	"math"
)

// A Keeper keeps a database's commit log.
type Keeper interface {
	// Join opens the log for a process. Until the Log is closed or the process
	// dies, it is among the Peers of the others.
	Join(ctx context.Context, process Process) (Log, error)
}

// A Process is one that has the database open. Only this module can make one.
type Process struct{ id uint64 }

// As returns the process that calls itself id.
func As(id uint64) Process { return Process{id} }

// ID returns the process's name to its Peers.
func (p Process) ID() uint64 { return p.id }

// A Checkpoint is the state after a record.
type Checkpoint struct {
	Record uint64
	State  []byte
}

// A Log is one process's handle on the commit log: records numbered from 1
// without gaps, and a checkpoint that stands for those up to some number. It is
// safe for concurrent use.
type Log interface {
	// Last returns the number of the last durable record, whoever wrote it, or 0.
	Last(ctx context.Context) (uint64, error)
	// Read visits the durable records from number n on, in order, at least as far as
	// Last has reported. It returns ErrTrimmed on reaching one that is gone. visit
	// must not change a record.
	Read(ctx context.Context, n uint64, visit func(n uint64, record []byte) error) error
	// Append makes record number n, durably, if n-1 is still the last. Else it
	// returns ErrNotLast, which a store that repeats requests may also say of the
	// caller's own record. After stele.ErrCommitUnknown the record may be there or
	// not; after any other error it is not.
	Append(ctx context.Context, n uint64, record []byte) error
	// Hold keeps other processes from appending until release is called, so that
	// one that lost a race need not lose again. Holds of one Log share. A store
	// that cannot do this may hold nothing: Append alone keeps the log right.
	Hold(ctx context.Context) (release func(), err error)

	// SaveCheckpoint stores, durably, the state after record n.
	SaveCheckpoint(ctx context.Context, n uint64, state []byte) error
	// LoadCheckpoint returns the checkpoint with the highest number; 0 if none.
	LoadCheckpoint(ctx context.Context) (n uint64, state []byte, err error)
	// Trim removes all checkpoints but the newest, and those records up to n that
	// the newest stands for. It may keep some that were appended since the last
	// Cut. It returns the bytes freed.
	Trim(ctx context.Context, n uint64) (int64, error)
	// Cut parts the records so far from those to come, so that Trim can remove them all.
	Cut(ctx context.Context) error

	// Pin tells the others that this process may need the state after record n,
	// and all that follows it. A process starts Unpinned.
	Pin(ctx context.Context, n uint64) error
	// Peers returns the pin of every other live process, by its id.
	Peers(ctx context.Context) (map[uint64]uint64, error)
	Close() error
}

// Unpinned is the pin of a process that needs no old state.
const Unpinned = math.MaxUint64

// The outcomes of a Log's calls that the caller can recover from.
var (
	ErrNotLast = errors.New("another record was appended first")
	ErrTrimmed = errors.New("the record has been trimmed from the log")
)

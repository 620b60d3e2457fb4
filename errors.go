package stele

import "github.com/steledb/stele/internal/fault"

// Match these with [errors.Is]; the errors returned say more.
var (
	// ErrConflict: another transaction changed the same row or table first.
	// Nothing was committed, and it is safe to run the transaction again.
	ErrConflict = fault.ErrConflict
	// ErrCommitUnknown: storage failed during a commit, which may or may not have taken effect.
	ErrCommitUnknown = fault.ErrCommitUnknown
	// ErrBudget: the statement would cost more than max_rcu, or its tenant is ahead
	// of its rate (see [RetryAfter]). It changed nothing.
	ErrBudget = fault.ErrBudget
	// ErrLimit: the statement passed memory_limit or a fixed limit, which the message names.
	ErrLimit = fault.ErrLimit
	// ErrCorrupt: stored data is damaged. The message has the file and offset.
	ErrCorrupt = fault.ErrCorrupt
	// ErrReadOnly: a write to a database or transaction that is read-only.
	ErrReadOnly = fault.ErrReadOnly
	// ErrClosed: the DB, Conn, Tx or Stmt has been closed or has ended.
	ErrClosed = fault.ErrClosed
)

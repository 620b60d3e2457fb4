package input

import (
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/simd"
)

// A Budget counts the buffers of a Source's readers, most of which only grow
// until it is closed. It is safe for concurrent use.
type Budget struct {
	account *mem.Account
	held    atomic.Int64
}

// NewBudget returns an empty budget on account. Without an account, only the
// fixed limits bound what it allows.
func NewBudget(account *mem.Account) *Budget {
	if account == nil {
		account = mem.NewPool(math.MaxInt64).NewAccount()
	}
	return &Budget{account: account}
}

// Take counts more bytes, or returns ErrLimit.
func (b *Budget) Take(bytes int64) error {
	if err := b.account.Grow(bytes); err != nil {
		return err
	}
	b.held.Add(bytes)
	return nil
}

// Raise counts a structure that had *size bytes at most as having now bytes.
func (b *Budget) Raise(size *int64, now int64) error {
	if now <= *size {
		return nil
	}
	if err := b.Take(now - *size); err != nil {
		return err
	}
	*size = now
	return nil
}

// Give returns bytes that Take counted.
func (b *Budget) Give(bytes int64) {
	b.held.Add(-bytes)
	b.account.Shrink(bytes)
}

// Limit returns the memory limit of the whole database.
func (b *Budget) Limit() int64 { return b.account.Pool().Limit() }

// Close gives everything back.
func (b *Budget) Close() { b.account.Shrink(b.held.Swap(0)) }

// Extend makes *buffer n long, keeping its contents, with room for
// simd.Padding more elements behind it. Only Extend may allocate the buffer.
func Extend[S ~[]T, T byte | int32 | int64 | uint64](b *Budget, buffer *S, n int) error {
	if n+simd.Padding > cap(*buffer) {
		size := n + n/8 + simd.Padding
		if err := b.Take(int64(size-cap(*buffer)) * int64(unsafe.Sizeof(T(0)))); err != nil {
			return err
		}
		*buffer = append(make(S, 0, size), *buffer...)
	}
	*buffer = (*buffer)[:n]
	return nil
}

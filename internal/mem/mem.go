// Package mem shares memory_limit among the cache, statements and merges.
//
// It only counts: a holder of a large buffer tells its Account before it
// allocates. The cache is the elastic part, and gives way to everything else.
package mem

import (
	"sync/atomic"

	"github.com/steledb/stele/internal/fault"
)

// A Pool is the memory of one database. It is safe for concurrent use.
type Pool struct {
	limit   atomic.Int64
	held    atomic.Int64
	reclaim atomic.Pointer[func()]
}

// NewPool returns a pool of limit bytes.
func NewPool(limit int64) *Pool {
	p := new(Pool)
	p.limit.Store(limit)
	return p
}

// Limit returns the size of the pool.
func (p *Pool) Limit() int64 { return p.limit.Load() }

// SetLimit resizes the pool. What accounts hold already stays theirs.
func (p *Pool) SetLimit(limit int64) {
	p.limit.Store(limit)
	p.squeezeCache()
}

// Spare returns the bytes that no account holds: the most the cache may keep.
func (p *Pool) Spare() int64 { return max(0, p.limit.Load()-p.held.Load()) }

// OnPressure registers the cache's way to shrink until it fits in Spare.
// It is called whenever Spare falls, so it must be cheap when nothing is due.
func (p *Pool) OnPressure(shrink func()) { p.reclaim.Store(&shrink) }

func (p *Pool) squeezeCache() {
	if shrink := p.reclaim.Load(); shrink != nil {
		(*shrink)()
	}
}

// An Account is what one statement or merge holds. It is safe for concurrent use.
type Account struct {
	pool *Pool
	held atomic.Int64
}

// NewAccount returns an empty account, which the caller must Close.
func (p *Pool) NewAccount() *Account { return &Account{pool: p} }

// Pool returns the pool that the account draws on.
func (a *Account) Pool() *Pool { return a.pool }

// Grow takes n more bytes, or returns ErrLimit and takes none.
func (a *Account) Grow(n int64) error {
	limit := a.pool.Limit()
	if a.pool.held.Add(n) > limit && n > 0 {
		a.pool.held.Add(-n)
		return fault.Limitf("the statement needs more memory than memory_limit (%s) leaves; raise it with SET memory_limit", FormatSize(limit))
	}
	a.held.Add(n)
	a.pool.squeezeCache()
	return nil
}

// Shrink gives n bytes back.
func (a *Account) Shrink(n int64) {
	a.held.Add(-n)
	a.pool.held.Add(-n)
}

// Held returns the bytes that the account has now.
func (a *Account) Held() int64 { return a.held.Load() }

// Close gives everything back.
func (a *Account) Close() { a.pool.held.Add(-a.held.Swap(0)) }

// A Lease follows the size of one structure, for one goroutine.
type Lease struct {
	account *Account
	size    int64
}

// Lease returns an empty lease on the account.
func (a *Account) Lease() Lease { return Lease{account: a} }

// Resize records that the structure now takes size bytes.
func (l *Lease) Resize(size int64) error {
	if size > l.size {
		if err := l.account.Grow(size - l.size); err != nil {
			return err
		}
	} else if size < l.size {
		l.account.Shrink(l.size - size)
	}
	l.size = size
	return nil
}

// Release gives the structure's bytes back.
func (l *Lease) Release() {
	l.account.Shrink(l.size)
	l.size = 0
}

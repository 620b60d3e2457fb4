// Package mem shares memory_limit among the cache, statements and merges.
//
// It only counts: a holder of a large buffer tells its Account before it
// allocates. The cache is the elastic part, and gives way to everything else.
package mem

import (
	"sync/atomic"

	"github.com/steledb/stele/internal/fault"
)

// A structure below one spillShare of the limit stays in memory: on disk it
// would make very many small pieces, and free little.
const spillShare = 64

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

// NewCachePool returns a pool for a cache alone, with size bytes of CacheRoom.
func NewCachePool(size int64) *Pool { return NewPool(size / 2 * 5) }

// Limit returns the size of the pool.
func (p *Pool) Limit() int64 { return p.limit.Load() }

// SetLimit resizes the pool. What accounts hold already stays theirs.
func (p *Pool) SetLimit(limit int64) {
	p.limit.Store(limit)
	p.squeezeCache()
}

// Spare returns the bytes that no account holds.
func (p *Pool) Spare() int64 { return max(0, p.limit.Load()-p.held.Load()) }

// CacheRoom returns the most that the cache may keep: what the accounts leave
// of two fifths of the limit, since the collector lets a heap double and the
// accounts count only large buffers.
func (p *Pool) CacheRoom() int64 { return max(0, p.limit.Load()/5*2-p.held.Load()) }

// OnPressure registers the cache's way to shrink until it fits in CacheRoom.
// It is called whenever that falls, so it must be cheap when nothing is due.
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
	// whole is the account of the statement that this is a part of, or nil.
	whole *Account
}

// NewAccount returns an empty account, which the caller must Close.
func (p *Pool) NewAccount() *Account { return &Account{pool: p} }

// NewPart returns an account for a part of a's work. What it holds counts as a's
// too, and is given back when the caller closes it, which must be before a.
func (a *Account) NewPart() *Account { return &Account{pool: a.pool, whole: a} }

// Pool returns the pool that the account draws on.
func (a *Account) Pool() *Pool { return a.pool }

// Grow takes n more bytes, or returns ErrLimit and takes none. The error is a
// passing one if the account alone would have had room.
func (a *Account) Grow(n int64) error {
	if a.whole != nil {
		err := a.whole.Grow(n)
		if err == nil {
			a.held.Add(n)
		}
		return err
	}
	limit := a.pool.Limit()
	if a.pool.held.Add(n) > limit && n > 0 {
		others := a.pool.held.Add(-n) - a.Held()
		if a.Held()+n > limit {
			return fault.Limitf("the statement needs more memory than memory_limit (%s) leaves; raise it with SET memory_limit", FormatSize(limit))
		}
		return fault.Passing(fault.Limitf("the statement needs more memory than memory_limit (%s) leaves while other work holds %s; try again, or raise it with SET memory_limit",
			FormatSize(limit), FormatSize(max(others, 0))))
	}
	a.held.Add(n)
	a.pool.squeezeCache()
	return nil
}

// Shrink gives n bytes back.
func (a *Account) Shrink(n int64) {
	a.held.Add(-n)
	a.handBack(n)
}

func (a *Account) handBack(n int64) {
	if a.whole != nil {
		a.whole.Shrink(n)
	} else {
		a.pool.held.Add(-n)
	}
}

// Held returns the bytes that the account has now.
func (a *Account) Held() int64 { return a.held.Load() }

// Close gives everything back.
func (a *Account) Close() { a.handBack(a.held.Swap(0)) }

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

// ResizeOrSpill is Resize for a structure that can move to disk, and reports
// whether it should: when it does not fit, or a quarter of the pool is taken,
// which a table that doubles and its garbage turn into all of it.
func (l *Lease) ResizeOrSpill(size int64) (mustSpill bool, err error) {
	pool := l.account.pool
	if size < pool.Limit()/spillShare {
		return false, l.Resize(size)
	}
	fits := l.Resize(size) == nil
	return !fits || pool.held.Load() > pool.Limit()/4, nil
}

// ResizeOrSpillLate is ResizeOrSpill for a structure that is far quicker in
// memory. It goes to disk only if it does not fit, or its own statement holds half of the pool.
func (l *Lease) ResizeOrSpillLate(size int64) (mustSpill bool, err error) {
	limit := l.account.pool.Limit()
	if size < limit/spillShare {
		return false, l.Resize(size)
	}
	fits := l.Resize(size) == nil
	return !fits || l.account.Held() > limit/2, nil
}

// Release gives the structure's bytes back.
func (l *Lease) Release() {
	l.account.Shrink(l.size)
	l.size = 0
}

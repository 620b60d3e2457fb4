package input

import (
	"sync"

	"github.com/steledb/stele/internal/mem"
)

// Leases keeps the memory leases of a Source's readers, which have no Close of
// their own. It is safe for concurrent use.
type Leases struct {
	Account *mem.Account

	mu  sync.Mutex
	all []*mem.Lease
}

// New returns an empty lease for one reader.
func (l *Leases) New() *mem.Lease {
	lease := l.Account.Lease()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.all = append(l.all, &lease)
	return &lease
}

// Close releases every lease.
func (l *Leases) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, lease := range l.all {
		lease.Release()
	}
	l.all = nil
}

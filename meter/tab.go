package meter

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/settings"
)

// A Tab is what this process has used and not yet stored. It is safe for concurrent use.
type Tab struct {
	// Fleet runs the engines whose time goes on the tab.
	Fleet *Fleet

	due     atomic.Bool
	wake    chan struct{}
	stripes [8]stripe
}

// A stripe is a part of the spends. Each statement picks one at random, so
// that those which finish together seldom want the same lock.
type stripe struct {
	mu     sync.Mutex
	spends []Spend
	places map[slot]int
	_      [88]byte // keeps neighbours out of each other's cache lines
}

// maxIdleSpends is how many entries of a stripe may wait for a commit if all are free.
const maxIdleSpends = 512

// NewTab returns an empty tab. Its fleet reads the time from now and the
// engines' definitions from ledger, which returns the newest known.
func NewTab(values settings.Values, now func() time.Time, ledger func() *Ledger) *Tab {
	t := &Tab{wake: make(chan struct{}, 1)}
	t.Fleet = &Fleet{unbilled: values.ReadOnly, clock: now, ledger: ledger, changed: t.fallDue, running: map[string]*instance{}}
	return t
}

// Add puts spend on the tab. A statement that cost nothing is counted, but
// makes nothing Due: watching an idle database must not make it write.
func (t *Tab) Add(spend Spend) {
	if entries := t.stripes[rand.Uint32()%uint32(len(t.stripes))].add(spend); spend.RCU > 0 || spend.WCU > 0 || entries > maxIdleSpends {
		t.fallDue()
	}
}

func (s *stripe) add(spend Spend) (entries int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	at, place := spend.slot(), len(s.spends)-1
	if place < 0 || at != s.spends[place].slot() {
		place = s.placeOf(at)
	}
	s.spends[place].add(spend)
	return len(s.spends)
}

func (s *stripe) placeOf(at slot) int {
	place, known := s.places[at]
	if !known {
		if s.places == nil {
			s.places = map[slot]int{}
		}
		place, s.places[at] = len(s.spends), len(s.spends)
		s.spends = append(s.spends, Spend{Second: at.second, Tenant: at.name})
	}
	return place
}

func (t *Tab) fallDue() {
	if !t.due.Load() && !t.due.Swap(true) {
		t.Nudge()
	}
}

// Due reports whether the tab has anything worth a commit of its own.
func (t *Tab) Due() bool { return t.due.Load() }

// Woken can be received from once the tab has fallen Due, or after Nudge.
func (t *Tab) Woken() <-chan struct{} { return t.wake }

// Nudge wakes the receiver of Woken.
func (t *Tab) Nudge() {
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// Peek returns all that is on the tab, with the engines' time up to now.
func (t *Tab) Peek() Bill { return Bill{t.spends(false), t.Fleet.runsSoFar(false)} }

// Take is Peek, and empties the tab.
func (t *Tab) Take() Bill {
	// Settling may stop an engine, which this bill then covers.
	t.Fleet.Settle()
	t.due.Store(false)
	return Bill{t.spends(true), t.Fleet.runsSoFar(true)}
}

func (t *Tab) spends(take bool) (all []Spend) {
	for i := range t.stripes {
		s := &t.stripes[i]
		s.mu.Lock()
		all = append(all, s.spends...)
		if take && len(s.spends) > 0 {
			s.spends = s.spends[:0]
			clear(s.places)
		}
		s.mu.Unlock()
	}
	return all
}

// Restore puts back a bill that was taken and could not be stored.
func (t *Tab) Restore(bill Bill) {
	for _, spend := range bill.Spends {
		t.Add(spend)
	}
	t.Fleet.restore(bill.Runs)
}

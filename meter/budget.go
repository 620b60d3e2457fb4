package meter

import (
	"math"
	"sync"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/wire"
)

// A Tenant is the rates that CREATE TENANT set. A rate of 0 is no limit.
type Tenant struct {
	Name                       string
	RCUPerSecond, WCUPerSecond float64
}

// Encode writes t.
func (t Tenant) Encode(w *wire.Writer) {
	w.Text(t.Name)
	w.Uint(math.Float64bits(t.RCUPerSecond))
	w.Uint(math.Float64bits(t.WCUPerSecond))
}

// DecodeTenant reads what Encode wrote.
func DecodeTenant(r *wire.Reader) Tenant {
	t := Tenant{r.Text(), math.Float64frombits(r.Uint()), math.Float64frombits(r.Uint())}
	if math.IsNaN(t.RCUPerSecond+t.WCUPerSecond) || min(t.RCUPerSecond, t.WCUPerSecond) < 0 {
		r.Failf("tenant %q has an impossible rate", t.Name)
	}
	return t
}

// burstSeconds is how far ahead of its rate a tenant may get without being in debt.
const burstSeconds = 10

// Budgets holds tenants to their rates within this process. A statement's cost
// is known only at its end, so the one that overdraws runs, and the next waits.
// It is safe for concurrent use, and its zero value is ready.
type Budgets struct {
	mu      sync.Mutex
	buckets map[string]*bucket
}

// A bucket is the units spent that the rates have not yet paid off. Counting
// those, rather than the units left, lets a raised rate take effect at once.
type bucket struct {
	rcu, wcu float64
	at       time.Time
}

func (b *Budgets) drained(t Tenant, now time.Time) *bucket {
	owed := b.buckets[t.Name]
	if owed == nil {
		if b.buckets == nil {
			b.buckets = map[string]*bucket{}
		}
		owed = &bucket{at: now}
		b.buckets[t.Name] = owed
	}
	if seconds := now.Sub(owed.at).Seconds(); seconds > 0 {
		owed.rcu = max(0, owed.rcu-seconds*t.RCUPerSecond)
		owed.wcu = max(0, owed.wcu-seconds*t.WCUPerSecond)
		owed.at = now
	}
	return owed
}

// Admit returns a *fault.DebtError if t is in debt.
func (b *Budgets) Admit(t Tenant, now time.Time) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	owed := b.drained(t, now)
	switch reads, writes := waitFor(owed.rcu, t.RCUPerSecond), waitFor(owed.wcu, t.WCUPerSecond); {
	case reads > writes:
		return &fault.DebtError{Tenant: t.Name, Unit: "RCU", Rate: t.RCUPerSecond, Wait: reads}
	case writes > 0:
		return &fault.DebtError{Tenant: t.Name, Unit: "WCU", Rate: t.WCUPerSecond, Wait: writes}
	}
	return nil
}

// waitFor returns how long until units are within the burst, in whole milliseconds.
func waitFor(units, rate float64) time.Duration {
	const (
		roundingError = 1e-6 // of a millisecond: having waited the time must be enough
		longest       = math.MaxInt64 / int64(time.Millisecond)
	)
	if rate == 0 || units <= rate*burstSeconds {
		return 0
	}
	millis := math.Ceil((units/rate-burstSeconds)*1000 - roundingError)
	return time.Duration(min(max(millis, 0), float64(longest))) * time.Millisecond
}

// Spend counts a finished statement against t.
func (b *Budgets) Spend(t Tenant, now time.Time, rcu, wcu int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	owed := b.drained(t, now)
	if t.RCUPerSecond > 0 {
		owed.rcu += float64(rcu)
	}
	if t.WCUPerSecond > 0 {
		owed.wcu += float64(wcu)
	}
}

// Forget wipes out what t owes.
func (b *Budgets) Forget(t Tenant) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.buckets, t.Name)
}

package meter

import (
	"cmp"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tree"
	"github.com/steledb/stele/internal/wire"
)

// A Ledger is the catalog's part of metering: tenants, engines, and recent
// usage. It never changes; its methods return another that shares its memory.
// The zero value is empty.
//
// Usage is kept by the second, so that the peak of a minute is the peak of all
// processes together. Old entries leave for the archive: see Split.
type Ledger struct {
	tenants   *tree.Node[string, Tenant]
	engines   *tree.Node[string, Engine]
	spends    spendLog
	hours     *tree.Node[slot, Hour]
	hourCount int
	splits    uint64
}

// A slot is whose an entry is, and when.
type slot struct {
	second int64
	name   string
}

func (a slot) compare(b slot) int {
	if a.second != b.second {
		return cmp.Compare(a.second, b.second)
	}
	return strings.Compare(a.name, b.name)
}

var (
	tenantTree = tree.Kind[string, Tenant]{Compare: strings.Compare}
	engineTree = tree.Kind[string, Engine]{Compare: strings.Compare}
	hourTree   = tree.Kind[slot, Hour]{Compare: slot.compare}
)

const (
	microsPerSecond = 1_000_000
	secondsPerHour  = 3600
	microsPerHour   = secondsPerHour * microsPerSecond
)

// An Hour is what an engine consumed in one hour of the clock.
type Hour struct {
	Start  int64 // seconds since 1970
	Engine string
	// consumed is FBU an hour times microseconds, so that sums are exact.
	consumed int64
}

// FBU returns what was consumed.
func (h Hour) FBU() float64 { return float64(h.consumed) / microsPerHour }

// A Minute is what a tenant used in one minute of the clock.
type Minute struct {
	Spend            // Second is the minute's first
	PeakRCU, PeakWCU int64
}

// floorTo rounds n down to a multiple of unit, also before 1970.
func floorTo(n, unit int64) int64 { return n - (n%unit+unit)%unit }

// With returns l with bill added. It keeps the bill's memory.
func (l Ledger) With(bill Bill) Ledger {
	l.spends = l.spends.with(bill.Spends)
	for _, run := range bill.Runs {
		for from, more := run.From, true; more; more = from < run.To {
			start := floorTo(from, microsPerHour)
			length := min(run.To-from, microsPerHour-(from-start))
			l.addHour(Hour{start / microsPerSecond, run.Engine, run.Rate * length})
			from += length
		}
	}
	return l
}

func (l *Ledger) addHour(hour Hour) {
	at := slot{hour.Start, hour.Engine}
	before := hourTree.Get(l.hours, at)
	if before == (Hour{}) {
		l.hourCount++
	}
	hour.consumed += before.consumed
	l.hours = hourTree.With(l.hours, at, hour)
}

// Minutes returns the usage by minute, then by tenant.
func (l *Ledger) Minutes() []Minute {
	var minutes []Minute
	places := map[slot]int{}
	for _, spend := range l.spends.all() {
		at := slot{floorTo(spend.Second, 60), spend.Tenant}
		if _, known := places[at]; !known {
			places[at] = len(minutes)
			minutes = append(minutes, Minute{Spend: Spend{Second: at.second, Tenant: at.name}})
		}
		m := &minutes[places[at]]
		m.add(spend)
		m.PeakRCU, m.PeakWCU = max(m.PeakRCU, spend.RCU), max(m.PeakWCU, spend.WCU)
	}
	slices.SortFunc(minutes, func(a, b Minute) int { return bySlot(a.Spend, b.Spend) })
	return minutes
}

// Hours returns what engines consumed by hour, then by engine.
func (l *Ledger) Hours() []Hour { return slices.Collect(l.hours.Values()) }

const (
	// maxEntries is how large a ledger grows before its old entries are due to
	// leave: small beside a checkpoint's worth of log, and enough for a tablet.
	maxEntries = 1024
	// settleSeconds is how long after its end a minute may still be added to, by
	// processes that are slow to store or whose clocks lag.
	settleSeconds = 120
)

// Overgrown reports whether the ledger should be Split, and where, at the second now.
func (l *Ledger) Overgrown(now int64) (before int64, due bool) {
	if l.entries() < maxEntries {
		return 0, false
	}
	before = floorTo(now-settleSeconds, 60)
	first := l.hours
	for first != nil && first.Left != nil {
		first = first.Left
	}
	return before, l.spends.size > 0 && l.spends.oldest < before || first != nil && first.Value.Start+secondsPerHour <= before
}

func (l *Ledger) entries() int { return l.spends.size + l.hourCount }

// Split parts the entries that end by the second before from the rest of l.
func (l Ledger) Split(before int64) (old, rest Ledger) {
	old.spends, l.spends = l.spends.split(before)
	for hour := range l.hours.Values() {
		if hour.Start+secondsPerHour > before {
			break
		}
		old.addHour(hour)
		l.hours = hourTree.Without(l.hours, slot{hour.Start, hour.Engine})
	}
	l.hourCount -= old.hourCount
	l.splits++
	return old, l
}

// Splits returns how often the ledger has been Split. Two versions that agree
// on it have the same archive.
func (l *Ledger) Splits() uint64 { return l.splits }

// SameUsage reports whether two ledgers have equal entries.
func (l *Ledger) SameUsage(other *Ledger) bool {
	return slices.Equal(l.spends.all(), other.spends.all()) && slices.Equal(l.Hours(), other.Hours())
}

// Tenant returns the rates of the tenant called name, in any letter case. Their
// Name is empty if it has none.
func (l *Ledger) Tenant(name string) Tenant {
	if l.tenants == nil {
		return Tenant{}
	}
	return tenantTree.Get(l.tenants, schema.Fold(name))
}

// Tenants returns the tenants in order of name.
func (l *Ledger) Tenants() []Tenant { return slices.Collect(l.tenants.Values()) }

// WithTenant returns l with t under name, or with nothing there if t is zero.
func (l Ledger) WithTenant(name string, t Tenant) Ledger {
	l.tenants = withOrWithout(&tenantTree, l.tenants, name, t)
	return l
}

// Engine returns the engine called name, in any letter case. Its Name is empty if there is none.
func (l *Ledger) Engine(name string) Engine { return engineTree.Get(l.engines, schema.Fold(name)) }

// Engines returns the engines in order of name.
func (l *Ledger) Engines() []Engine { return slices.Collect(l.engines.Values()) }

// WithEngine returns l with e under name, or with nothing there if e is zero.
func (l Ledger) WithEngine(name string, e Engine) Ledger {
	l.engines = withOrWithout(&engineTree, l.engines, name, e)
	return l
}

func withOrWithout[V comparable](kind *tree.Kind[string, V], n *tree.Node[string, V], name string, value V) *tree.Node[string, V] {
	var zero V
	if value == zero {
		return kind.Without(n, schema.Fold(name))
	}
	return kind.With(n, schema.Fold(name), value)
}

// Encode writes l.
func (l *Ledger) Encode(w *wire.Writer) {
	w.Uint(l.splits)
	wire.WriteList(w, l.Tenants(), Tenant.Encode)
	wire.WriteList(w, l.Engines(), Engine.Encode)
	wire.WriteList(w, l.spends.all(), Spend.encode)
	wire.WriteList(w, l.Hours(), func(h Hour, w *wire.Writer) {
		w.Int(h.Start)
		w.Text(h.Engine)
		w.Int(h.consumed)
	})
}

// DecodeLedger reads what Encode wrote.
func DecodeLedger(r *wire.Reader) Ledger {
	l := Ledger{splits: r.Uint()}
	for _, t := range wire.ReadList(r, DecodeTenant) {
		l = l.WithTenant(t.Name, t)
	}
	for _, e := range wire.ReadList(r, DecodeEngine) {
		l = l.WithEngine(e.Name, e)
	}
	l.spends = l.spends.with(wire.ReadList(r, decodeSpend))
	for _, hour := range wire.ReadList(r, func(r *wire.Reader) Hour { return Hour{r.Int(), r.Text(), r.Int()} }) {
		l.addHour(hour)
	}
	return l
}

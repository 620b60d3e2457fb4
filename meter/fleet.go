package meter

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tree"
)

// A Fleet is the engines that run in this process. It is safe for concurrent use.
//
// It has no timers. Each call first works out, from the clock's reading, what
// has happened since the last: so an engine stops at the very moment that its
// idle time ran out, however late that is noticed, and on any clock.
type Fleet struct {
	// unbilled, set before the first use, keeps no account of ended time.
	unbilled bool

	clock   func() time.Time
	ledger  func() *Ledger
	changed func() // called at each start, change and stop

	mu       sync.Mutex
	running  map[string]*instance // by folded name
	draining []*Cluster           // they take no more statements, and have some
	ended    []Run                // not yet taken
}

// An instance is an engine between a start and a stop.
type instance struct {
	Engine
	clusters []*Cluster
	lastUsed int64
	// checked is the ledger's engines when Engine was last found among them.
	checked *tree.Node[string, Engine]
}

// unchanged reports, at little cost, that settling in would do nothing.
func (in *instance) unchanged(ledger *Ledger, now int64) bool {
	return ledger.engines == in.checked && (in.AutoStop == 0 || now < in.lastUsed+in.patience())
}

// patience returns how long in stays idle before it stops, if it ever does.
func (in *instance) patience() int64 { return int64(in.AutoStop) * 60 * microsPerSecond }

// A Cluster is workers that some of an engine's statements share.
type Cluster struct {
	// Engine is the name as it was created.
	Engine string
	Slots  *flow.Slots

	owner      *instance
	rate       int64
	since      int64 // its time up to here has been taken
	statements int
}

// A Status is whether an engine takes statements, as information_schema says it.
type Status string

// The statuses. A draining engine has been stopped, and finishes its statements.
const (
	Running  Status = "RUNNING"
	Draining Status = "DRAINING"
	Stopped  Status = "STOPPED"
)

func (f *Fleet) now() int64 { return f.clock().UnixMicro() }

// Find returns the definition of the engine called name, or an error that suggests another.
func (l *Ledger) Find(name string) (Engine, error) {
	if e := l.Engine(name); e.Name != "" {
		return e, nil
	}
	names := []string{SystemEngine}
	for _, e := range l.Engines() {
		names = append(names, e.Name)
	}
	return Engine{}, fmt.Errorf("engine %q does not exist%s", name, fault.Suggest(name, names))
}

// Acquire returns the least busy cluster of an engine, which it starts if that
// is allowed. The caller must Release the cluster. Both take the time, which a
// statement has read already.
func (f *Fleet) Acquire(name string, at time.Time) (*Cluster, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	in, err := f.start(name, at.UnixMicro(), false)
	if err != nil {
		return nil, err
	}
	c := slices.MinFunc(in.clusters, func(a, b *Cluster) int { return cmp.Compare(a.statements, b.statements) })
	c.statements++
	return c, nil
}

// Release ends a statement's use of c. The last to leave a draining cluster stops it.
func (f *Fleet) Release(c *Cluster, at time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := at.UnixMicro()
	c.owner.lastUsed = max(c.owner.lastUsed, now)
	c.statements--
	if i := slices.Index(f.draining, c); i >= 0 && c.statements == 0 {
		f.draining = slices.Delete(f.draining, i, i+1)
		f.retire(c, now)
	}
}

// Start starts an engine, or begins its idle time again if it runs.
func (f *Fleet) Start(name string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, err := f.start(name, f.now(), true)
	return err
}

func (f *Fleet) start(name string, now int64, asked bool) (*instance, error) {
	in := f.running[name] // Most names are folded already.
	if in == nil {
		in = f.running[schema.Fold(name)]
	}
	if in != nil && f.settle(in, now) {
		in.lastUsed = max(in.lastUsed, now)
		return in, nil
	}
	ledger := f.ledger()
	def, err := ledger.Find(name)
	if err != nil {
		return nil, err
	}
	if !asked && !def.AutoStart {
		return nil, fault.Passing(fmt.Errorf("engine %q is stopped and has AUTO_START = FALSE; run START ENGINE, or use another", def.Name))
	}
	in = &instance{Engine: def, lastUsed: now, checked: ledger.engines}
	in.makeClusters(now)
	f.running[schema.Fold(name)] = in
	f.changed()
	return in, nil
}

func (in *instance) makeClusters(now int64) {
	in.clusters = make([]*Cluster, in.Clusters)
	for i := range in.clusters {
		in.clusters[i] = &Cluster{Engine: in.Name, Slots: flow.NewSlots(in.Workers()), owner: in, rate: in.Rate() / int64(in.Clusters), since: now}
	}
}

// Stop stops an engine. Its statements finish, and their clusters are charged until then.
func (f *Fleet) Stop(name string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if in, now := f.running[schema.Fold(name)], f.now(); in != nil && f.settle(in, now) {
		f.stop(in, now)
	}
}

func (f *Fleet) stop(in *instance, at int64) {
	for _, c := range in.clusters {
		f.retire(c, at)
	}
	delete(f.running, schema.Fold(in.Name))
}

// retire ends c, or lets it drain if it has statements.
func (f *Fleet) retire(c *Cluster, at int64) {
	if c.statements > 0 {
		f.draining = append(f.draining, c)
	} else if !f.unbilled {
		f.ended = c.appendRun(f.ended, at)
	}
	f.changed()
}

// appendRun adds c's time up to at. Clusters that ran side by side make one Run.
func (c *Cluster) appendRun(runs []Run, at int64) []Run {
	run := Run{c.Engine, c.rate, c.since, min(max(at, c.since), c.since+maxRun)}
	if last := len(runs) - 1; last >= 0 && runs[last] == (Run{run.Engine, runs[last].Rate, run.From, run.To}) {
		runs[last].Rate += run.Rate
		return runs
	}
	return append(runs, run)
}

// Settle stops the engines that have been idle too long or were dropped, and
// resizes those that were altered.
func (f *Fleet) Settle() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.settleAll()
}

// settleAll returns the time, which it reads only if anything runs.
func (f *Fleet) settleAll() (now int64) {
	if len(f.running)+len(f.draining) == 0 {
		return 0
	}
	now = f.now()
	for _, in := range f.running {
		f.settle(in, now)
	}
	return now
}

// settle reports whether in still runs.
func (f *Fleet) settle(in *instance, now int64) bool {
	ledger := f.ledger()
	if in.unchanged(ledger, now) {
		return true
	}
	if at, ok := f.stopsAt(in, now); ok && at <= now {
		f.stop(in, at)
		return false
	}
	in.checked = ledger.engines
	switch def := ledger.Engine(in.Name); {
	case def == in.Engine:
		return true
	case def.Name == "":
		f.stop(in, now)
		return false
	case def.Size != in.Size || def.Name != in.Name:
		for _, c := range in.clusters {
			f.retire(c, now)
		}
		in.Engine = def
		in.makeClusters(now)
	default:
		in.Engine = def
	}
	in.lastUsed = max(in.lastUsed, now)
	f.changed()
	return true
}

// stopsAt returns the earliest that in can stop by itself, if it ever does.
func (f *Fleet) stopsAt(in *instance, now int64) (at int64, ever bool) {
	busy := func(c *Cluster) bool { return c.owner == in && c.statements > 0 }
	idleSince := in.lastUsed
	if slices.ContainsFunc(in.clusters, busy) || slices.ContainsFunc(f.draining, busy) {
		idleSince = now
	}
	return idleSince + in.patience(), in.AutoStop > 0
}

// NextStop settles, and returns how long until an engine may next stop by itself, if any will.
func (f *Fleet) NextStop() (wait time.Duration, ever bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := f.settleAll()
	for _, in := range f.running {
		if at, ok := f.stopsAt(in, now); ok {
			if own := time.Duration(at-now) * time.Microsecond; !ever || own < wait {
				wait, ever = own, true
			}
		}
	}
	return wait, ever
}

// Status returns the status of the engine called name.
func (f *Fleet) Status(name string) Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	key := schema.Fold(name)
	if in := f.running[key]; in != nil && f.settle(in, f.now()) {
		return Running
	}
	if slices.ContainsFunc(f.draining, func(c *Cluster) bool { return schema.Fold(c.Engine) == key }) {
		return Draining
	}
	return Stopped
}

// runsSoFar returns the time that has not been taken, up to now.
func (f *Fleet) runsSoFar(take bool) []Run {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := f.settleAll()
	runs := slices.Clone(f.ended)
	add := func(clusters []*Cluster) {
		for _, c := range clusters {
			if runs = c.appendRun(runs, now); take {
				c.since = max(c.since, now)
			}
		}
	}
	add(f.draining)
	for _, in := range f.running {
		add(in.clusters)
	}
	if take {
		f.ended = nil
	}
	return runs
}

func (f *Fleet) restore(runs []Run) {
	if len(runs) == 0 {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ended = append(f.ended, runs...)
	f.changed()
}

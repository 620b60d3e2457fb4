package sql

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/parse"
)

// admit lets a statement's work begin: its tenant must not be in debt, and its
// engine must run. It follows the snapshot, so that it knows of tenants and
// engines that other processes have changed.
func (x *execution) admit() error {
	if x.admitted {
		return nil
	}
	x.admitted = true
	named := x.record.Engine != meter.SystemEngine
	if x.isFree() {
		if named {
			x.env.Workers = 1 // it is on no cluster
		}
		return nil
	}
	if tenant := x.engine.db.Latest().Ledger().Tenant(x.record.Tenant); tenant.Name != "" {
		if err := x.engine.budgets.Admit(tenant, x.record.Start); err != nil {
			return err
		}
	}
	if !named {
		return nil
	}
	cluster, err := x.engine.tab.Fleet.Acquire(x.record.Engine, x.record.Start)
	if err != nil {
		return err
	}
	x.cluster, x.record.Engine = cluster, cluster.Engine
	x.ctx = flow.WithSlots(x.ctx, cluster.Slots)
	x.env.Workers = min(x.env.Workers, cluster.Slots.Size())
	return nil
}

// isFree reports whether the statement only looks at the database's state. It
// then needs no budget, and neither starts an engine nor keeps one running.
func (x *execution) isFree() bool {
	switch body := x.stmt.Body.(type) {
	case *parse.Query:
		return x.stmt.OnlySystem
	case *parse.Explain:
		return !body.Analyze
	}
	return false
}

// spend returns the statement's entry for the ledger, were it to finish now.
func (x *execution) spend() meter.Spend {
	usage := x.env.Meter.Usage()
	return meter.Spend{Second: x.engine.now().Unix(), Tenant: x.record.Tenant, Statements: 1, RCU: usage.RCU, WCU: usage.WCU}
}

// commitCharged commits the statement's own transaction, with its cost in the same record.
func (x *execution) commitCharged() error {
	if !x.txn.Changes() {
		return x.txn.Commit(x.ctx)
	}
	x.txn.Charge(x.spend())
	return x.noteStored(x.txn.Commit(x.ctx))
}

// storeCost stores at once the cost of a statement that has no one commit to carry it.
func (x *execution) storeCost() {
	if x.engine.opened.ReadOnly {
		return
	}
	// The work is done, so a failure here only leaves the cost for later.
	_ = x.noteStored(x.engine.db.StoreTab(x.ctx, x.spend()))
}

// noteStored takes the outcome of a commit that held all of the statement's cost.
func (x *execution) noteStored(err error) error {
	if mayHaveCommitted(err) {
		x.stored = stored{all: true}
		x.engine.keeper.checkSize()
	}
	return err
}

func mayHaveCommitted(err error) bool { return err == nil || errors.Is(err, fault.ErrCommitUnknown) }

// stored is how much of a statement's cost has gone, or will go, with a commit of its own work.
type stored struct{ all, wcu bool }

// owe leaves the WCU of a statement in a transaction for the commit.
func (x *execution) owe() {
	spend := x.spend()
	if spend.WCU == 0 {
		return
	}
	t := x.within
	spend.Statements, spend.RCU, x.stored.wcu = 0, 0, true
	if last := len(t.owed) - 1; last >= 0 && t.owed[last].Second == spend.Second && t.owed[last].Tenant == spend.Tenant {
		t.owed[last].WCU += spend.WCU
	} else {
		t.owed = append(t.owed, spend)
	}
}

// commitTransaction commits t with the WCU of its statements.
func (e *Engine) commitTransaction(ctx context.Context, t *transaction) error {
	if len(t.owed) > 0 {
		t.Charge(slices.Clip(t.owed)...)
	}
	err := t.Commit(ctx)
	if mayHaveCommitted(err) {
		t.owed = nil
		e.keeper.checkSize()
	}
	return err
}

// rollBack ends t. Its statements did their work, so they still pay.
func (e *Engine) rollBack(t *transaction) {
	t.Rollback()
	for _, spend := range t.owed {
		e.tab.Add(spend)
	}
	t.owed = nil
}

// record is where every statement ends: it leaves its cluster, if it has one,
// and goes in the history, on its tenant's budget and bill, and to those who observe.
func (e *Engine) record(observe func(history.Record), r *history.Record, cluster *meter.Cluster, stored stored) {
	r.Duration = e.since(r.Start)
	end := r.Start.Add(r.Duration)
	if cluster != nil {
		e.tab.Fleet.Release(cluster, end)
	}
	e.history.Add(r)
	if r.RCU > 0 || r.WCU > 0 {
		if tenant := e.db.Latest().Ledger().Tenant(r.Tenant); tenant.Name != "" {
			e.budgets.Spend(tenant, end, r.RCU, r.WCU)
		}
	}
	if !stored.all && !e.opened.ReadOnly {
		spend := meter.Spend{Second: end.Unix(), Tenant: r.Tenant, Statements: 1, RCU: r.RCU, WCU: r.WCU}
		if stored.wcu {
			spend.WCU = 0
		}
		e.tab.Add(spend)
	}
	if observe != nil {
		observe(*r)
	}
	if e.opened.OnUsage != nil {
		if err := e.tellHost(r, end); err != nil {
			e.opened.Logger.Error("OnUsage panicked", "error", err)
		}
	}
}

func (e *Engine) tellHost(r *history.Record, end time.Time) (err error) {
	defer fault.Recover(&err)
	e.opened.OnUsage(settings.UsageEvent{Tenant: r.Tenant, Engine: r.Engine, QueryID: r.ID, Time: end, Usage: r.Usage})
	return nil
}

func (e *Engine) now() time.Time {
	if clock := e.opened.Clock; clock != nil {
		return clock()
	}
	return time.Now()
}

// since spares the real clock's slower half, the time of day.
func (e *Engine) since(start time.Time) time.Duration {
	if clock := e.opened.Clock; clock != nil {
		return max(clock().Sub(start), 0)
	}
	return time.Since(start)
}

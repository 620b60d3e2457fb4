package compaction

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

const (
	// A merge of less than lightFill takes milliseconds.
	lightFill = 1.0 / 16
	// Tablets under tinyFill are merged among themselves while a heavy merge runs.
	// That takes in batches of thousands of rows, whose writers would else be slowed for all of it.
	tinyFill = lightFill / 4
)

// A task is a rewrite of the background, with all that must be given back after it.
type task struct {
	rewrite
	id    schema.TableID
	claim *claim
	heavy bool
	// unindexed, if not nil, are tablets to be given their missing pieces in place of any merge.
	unindexed []*tablet.Meta
}

// tend starts a table's next merges. Their commit brings the merger back for more.
func (m *Merger) tend(ctx context.Context, table schema.TableID) {
	defer m.announceProgress()
	ctx, cancel := context.WithCancel(ctx)
	claim, taken := m.claims.share(table, cancel)
	if claim == nil {
		cancel()
		return
	}
	t := &task{rewrite: rewrite{shelf: &m.shelf}, id: table, claim: claim}
	err := m.choose(ctx, t, taken)
	switch {
	case err != nil || t.isEmpty():
		m.finish(ctx, t, err)
	case t.heavy:
		t.yield = m.newYield()
		m.heavyRunning.Store(true)
		m.running.Go(func() {
			m.finish(ctx, t, m.runTask(ctx, t))
			m.heavyRunning.Store(false)
			m.wakeAll()
		})
	default:
		m.finish(ctx, t, m.runTask(ctx, t))
	}
}

// choose gives t the light merges that are due or, if a heavy one is due and can start, that.
func (m *Merger) choose(ctx context.Context, t *task, taken []map[tablet.ID]bool) (err error) {
	defer fault.Recover(&err)
	m.mu.Lock()
	state := *m.tables[t.id]
	m.mu.Unlock()
	if !m.enabled.Load() || state.light.waiting() {
		return nil
	}
	if t.tx, err = m.config.DB.BeginBackground(ctx); err != nil {
		return err
	}
	if t.table = t.tx.Catalog().TableByID(t.id); t.table == nil {
		return nil
	}
	var light [][]summary
	var heavy []summary
	waiting := 0
	for _, partition := range m.partitions(t.table, func(id tablet.ID) bool {
		return !slices.ContainsFunc(taken, func(set map[tablet.ID]bool) bool { return set[id] })
	}) {
		picked := pick(partition)
		isHeavy := totalFill(picked) >= lightFill
		if !isHeavy || !state.heavy.waiting() {
			waiting += max(len(filter(picked, summary.isSmall))-1, 0)
		}
		if isHeavy {
			if len(picked) > len(heavy) {
				heavy = picked
			}
			picked = pick(filter(partition, func(s summary) bool { return s.Fill < tinyFill }))
		}
		if picked != nil {
			light = append(light, picked)
		}
	}
	if t.heavy = heavy != nil && !state.heavy.waiting() && !m.heavyRunning.Load(); t.heavy {
		light = [][]summary{heavy}
	} else if !state.heavy.waiting() && !m.heavyRunning.Load() {
		if t.unindexed = unindexed(t.table, state.tried); t.unindexed != nil {
			t.heavy, light = true, nil
		}
	}
	for _, picked := range light {
		if !t.isFull() {
			t.add(picked)
		}
	}
	m.claims.settle(t.claim, light)
	m.mu.Lock()
	defer m.mu.Unlock()
	// A heavy merge's commit is far off, and others may be due meanwhile.
	if m.tables[t.id].settled = t.table.Tablets.Len() - waiting; t.heavy {
		m.wakeAll()
	}
	return nil
}

func (m *Merger) runTask(ctx context.Context, t *task) (err error) {
	defer fault.Recover(&err)
	if t.unindexed == nil {
		_, err = m.run(ctx, &t.rewrite)
		return err
	}
	if err := m.backfill(ctx, &t.rewrite, t.unindexed); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if state := m.tables[t.id]; state != nil {
		state.tried = withAttempts(state.tried, t.table, t.tx, t.unindexed)
	}
	return nil
}

func (t *task) isEmpty() bool { return t.inputs == nil && t.unindexed == nil }

// finish gives back what t holds, and remembers how it went.
func (m *Merger) finish(ctx context.Context, t *task, err error) {
	// A conflict is another process's merge or a dropped table, and a
	// cancellation is VACUUM or Close: none is a fault.
	failed := err != nil && ctx.Err() == nil && !errors.Is(err, fault.ErrConflict)
	if t.tx != nil {
		t.tx.Rollback()
	}
	t.claim.cancel()
	m.claims.release(t.claim)
	if failed {
		m.config.Logger.Warn("background merge failed, and will be tried again", "table", t.name(), "error", err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	state := m.tables[t.id]
	if state == nil {
		return
	}
	b := &state.light
	if t.heavy {
		b = &state.heavy
	}
	if failed {
		b.fail()
	} else if err == nil && !t.isEmpty() {
		*b = backoff{}
	}
}

func (t *task) name() string {
	if t.table == nil {
		return ""
	}
	return t.table.Def.Name
}

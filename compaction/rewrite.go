package compaction

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// maxBatch is the most merges in one commit.
const maxBatch = 256

// A rewrite is merges of one table that commit together.
type rewrite struct {
	// tx is the snapshot that table is from. It keeps the inputs' files.
	tx      *mvcc.Txn
	table   *mvcc.Table
	inputs  [][]*tablet.Meta
	fill    float64
	workers flow.Workers
	yield   func(context.Context) error
	shelf   *shelf
}

// partitions returns the summaries of the tablets that keep accepts, by partition.
func (m *Merger) partitions(table *mvcc.Table, keep func(tablet.ID) bool) [][]summary {
	scale := newScale(table.Def, m.config.Memory)
	byKey := map[string][]summary{}
	var key []byte
	for t := range table.Tablets.All() {
		if !keep(t.ID) {
			continue
		}
		key = key[:0]
		for _, value := range t.Partition {
			key = value.AppendKey(key)
		}
		byKey[string(key)] = append(byKey[string(key)], scale.summarize(t))
	}
	return slices.Collect(maps.Values(byKey))
}

// add adds a merge of those of picked that the table still has, oldest first,
// so that rows with equal keys stay in the order that they came.
func (r *rewrite) add(picked []summary) {
	var inputs []*tablet.Meta
	for _, s := range picked {
		if t := r.table.Tablets.Get(s.ID); t != nil {
			inputs = append(inputs, t)
		}
	}
	if inputs != nil {
		slices.SortFunc(inputs, func(a, b *tablet.Meta) int { return a.ID.Compare(b.ID) })
		r.inputs, r.fill = append(r.inputs, inputs), r.fill+totalFill(picked)
	}
}

func (r *rewrite) isFull() bool { return len(r.inputs) >= maxBatch || r.fill >= maxFill }

// run merges and commits, and returns the new tablets.
func (m *Merger) run(ctx context.Context, r *rewrite) ([]*tablet.Meta, error) {
	account := m.config.Memory.NewAccount()
	defer account.Close()
	job := Job{
		Table: r.table.Def, From: m.config.Tablets, To: m.config.Tablets, Workers: r.workers,
		Memory: account, InlineBelow: mvcc.InlineBelow, wantMoves: true, yield: r.yield, shelf: r.shelf,
	}
	for _, inputs := range r.inputs {
		group := Group{Partition: inputs[0].Partition}
		for _, t := range inputs {
			group.Pieces = append(group.Pieces, Piece{Tablet: t, To: t.Rows})
		}
		job.Groups = append(job.Groups, group)
	}
	results, err := Merge(ctx, job)
	if err != nil {
		return nil, err
	}
	var written []*tablet.Meta
	for i := range results {
		written = append(written, results[i].Tablets...)
	}
	for i := range results {
		if err := r.tx.ReplaceTablets(r.table.Def.ID, r.inputs[i], results[i].Tablets, &results[i].moves); err != nil {
			return nil, errors.Join(err, m.config.Tablets.Remove(ctx, written...))
		}
	}
	return written, r.tx.Commit(ctx)
}

package compaction

import (
	"context"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// backfillRows bounds the rows that one commit of the background indexes.
const backfillRows = maxFill * tablet.MaxRows

// An attempt is the state in which a tablet was last given its missing pieces.
// If it lacks one still, its rows do not suit the index, and trying again is of
// use only once they or the indexes have changed.
type attempt struct {
	def      *schema.Table
	liveRows int
}

// unindexed returns some tablets that lack pieces, apart from those tried as they are.
func unindexed(table *mvcc.Table, tried map[tablet.ID]attempt) (tablets []*tablet.Meta) {
	if len(table.Def.Indexes) == 0 {
		return nil
	}
	rows := 0
	for m := range table.Tablets.All() {
		if index.Lacks(table.Def, m) && tried[m.ID] != (attempt{table.Def, m.LiveRows()}) {
			if tablets, rows = append(tablets, m), rows+m.Rows; rows >= backfillRows || len(tablets) == maxBatch {
				break
			}
		}
	}
	return tablets
}

// withAttempts returns tried, less the tablets that are gone, and with those
// of tablets that tx has left without a piece.
func withAttempts(tried map[tablet.ID]attempt, table *mvcc.Table, tx *mvcc.Txn, tablets []*tablet.Meta) map[tablet.ID]attempt {
	next, after := map[tablet.ID]attempt{}, tx.Catalog().TableByID(table.Def.ID).Tablets
	for id, a := range tried {
		if after.Get(id) != nil {
			next[id] = a
		}
	}
	for _, m := range tablets {
		if index.Lacks(table.Def, after.Get(m.ID)) {
			next[m.ID] = attempt{table.Def, m.LiveRows()}
		}
	}
	return next
}

// backfill gives tablets the pieces that they lack, and commits.
func (m *Merger) backfill(ctx context.Context, r *rewrite, tablets []*tablet.Meta) error {
	account := m.config.Memory.NewAccount()
	defer account.Close()
	keeper := index.Keeper{Table: r.table.Def, Store: m.config.Tablets, Memory: account, InlineBelow: commitlog.InlineBelow(mvcc.InlineBelow, len(tablets))}
	err := AddPieces(ctx, r.tx, r.table.Def.ID, r.workers, tablets, func(ctx context.Context, t *tablet.Meta) ([]tablet.Segment, error) {
		if r.yield != nil {
			if err := r.yield(ctx); err != nil {
				return nil, err
			}
		}
		return keeper.Missing(ctx, t)
	})
	if err != nil {
		return err
	}
	return r.tx.Commit(ctx)
}

// AddPieces has workers build pieces for tablets, and adds them to tx. Whatever
// the outcome, every file that they wrote is then the transaction's.
func AddPieces(ctx context.Context, tx *mvcc.Txn, table schema.TableID, workers flow.Workers, tablets []*tablet.Meta,
	build func(context.Context, *tablet.Meta) ([]tablet.Segment, error),
) error {
	pieces := make([][]tablet.Segment, len(tablets))
	err := workers.Each(ctx, len(tablets), func(ctx context.Context, _, i int) (err error) {
		pieces[i], err = build(ctx, tablets[i])
		return err
	})
	for i, t := range tablets {
		if failure := tx.AddPieces(table, t, pieces[i]); err == nil {
			err = failure
		}
	}
	return err
}

// backfillAll gives every tablet of the table the pieces that it can have.
func (v *vacuum) backfillAll(ctx context.Context) error {
	var tried map[tablet.ID]attempt
	for more := true; more; {
		tx, err := v.config.DB.Begin(ctx)
		if err != nil {
			return err
		}
		r := &rewrite{tx: tx, table: tx.Catalog().TableByID(v.table), workers: v.Workers}
		var tablets []*tablet.Meta
		if r.table != nil {
			tablets = unindexed(r.table, tried)
		}
		if more = tablets != nil; more {
			if err = v.backfill(ctx, r, tablets); err == nil {
				tried = withAttempts(tried, r.table, tx, tablets)
			}
		}
		if tx.Rollback(); err != nil {
			return err
		}
	}
	return nil
}

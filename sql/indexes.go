package sql

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/exec"
	"github.com/steledb/stele/tablet"
)

func (x *execution) indexEnv() exec.IndexEnv {
	return exec.IndexEnv{Enabled: !x.session.settings.DisableAggregatingIndexes, Results: &x.engine.indexResults, Used: x.noteIndex}
}

// noteIndex adds an index to those that the statement's record names.
func (x *execution) noteIndex(name string) {
	const separator = ", "
	if x.record.Index == "" {
		x.record.Index = name
	} else if !slices.Contains(strings.Split(x.record.Index, separator), name) {
		x.record.Index += separator + name
	}
}

// keeper returns the keeper of a table's indexes, for a change to so many tablets.
func (x *execution) keeper(table *schema.Table, tablets int) *index.Keeper {
	return &index.Keeper{Table: table, Store: x.env.Tablets, Memory: x.env.Memory, InlineBelow: commitlog.InlineBelow(mvcc.InlineBelow, tablets)}
}

func (x *execution) createIndex(create *bind.CreateIndex) error {
	def, err := x.txn.CreateIndex(create.Table.ID, create.Def)
	if err != nil {
		return err
	}
	table := x.txn.Catalog().TableByID(create.Table.ID)
	keeper := x.keeper(table.Def, table.Tablets.Len())
	err = compaction.AddPieces(x.ctx, x.txn, table.Def.ID, x.env.Workers, slices.Collect(table.Tablets.All()),
		func(ctx context.Context, m *tablet.Meta) ([]tablet.Segment, error) { return keeper.Build(ctx, def, m) })
	if err != nil {
		return fmt.Errorf("build aggregating index %q: %w", def.Name, err)
	}
	return x.txn.CompleteIndexes(table.Def.ID)
}

func (x *execution) dropIndex(drop *bind.DropIndex) error {
	for i, def := range drop.Indexes {
		if err := x.txn.DropIndex(drop.Tables[i].ID, def.ID); err != nil {
			return err
		}
	}
	return nil
}

// removeIndexed deletes the rows that lie in tablets with pieces, amending
// those, and returns the rest. A tablet that goes whole takes its pieces along.
func (x *execution) removeIndexed(id schema.TableID, deleted []exec.TabletRows) (rest []exec.TabletRows, err error) {
	table := x.txn.Catalog().TableByID(id)
	if len(table.Def.Indexes) == 0 {
		return deleted, nil
	}
	var indexed []exec.TabletRows
	for _, rows := range deleted {
		if rows.Whole || len(table.Tablets.Get(rows.ID).Segments) == 0 {
			rest = append(rest, rows)
		} else {
			indexed = append(indexed, rows)
		}
	}
	keeper, amendments := x.keeper(table.Def, len(indexed)), make([]*tablet.Amendment, len(indexed))
	err = x.env.Workers.Each(x.ctx, len(indexed), func(ctx context.Context, _, i int) (err error) {
		amendments[i], err = keeper.Amend(ctx, table.Tablets.Get(indexed[i].ID), indexed[i].Rows)
		return err
	})
	// Also after a failure, so that undoing the statement removes their files.
	for i, a := range amendments {
		if a == nil {
			continue
		}
		if failure := x.txn.DeleteAmending(id, table.Tablets.Get(indexed[i].ID), indexed[i].Rows, a); err == nil {
			err = failure
		}
	}
	return rest, err
}

var indexesColumns = []Column{
	{"table_name", vec.TextType},
	{"index_name", vec.TextType},
	{"index_type", vec.TextType},
	{"index_definition", vec.TextType},
	{"index_compressed_size", vec.BigIntType},
	{"number_of_tablets", vec.BigIntType},
}

func (x *execution) listIndexes() *vec.Batch {
	rows := newBatch(indexesColumns)
	for _, table := range x.env.Catalog.Tables() {
		name := vec.TextValue(table.Def.Name)
		if len(table.Def.Key) > 0 {
			rows.AppendRow(name, vec.TextValue("primary_"+table.Def.Name), vec.TextValue("primary"),
				vec.TextValue(primaryIndexSQL(table.Def)), count(keyBytes(table)), count(table.Tablets.Len()))
		}
		for _, def := range table.Def.Indexes {
			bytes, tablets := sizeOfIndex(table, def)
			rows.AppendRow(name, vec.TextValue(def.Name), vec.TextValue("aggregating"),
				vec.TextValue(commaList(def.Items, func(item schema.IndexItem) string { return item.SQL })), count(bytes), count(tablets))
		}
	}
	return rows
}

// keyBytes returns the size of a primary index: the first and last key of each
// block, taken to be as long as its tablet's.
func keyBytes(table *mvcc.Table) (bytes int64) {
	for m := range table.Tablets.All() {
		bytes += int64((m.Rows + tablet.BlockRows - 1) / tablet.BlockRows * (len(m.MinKey) + len(m.MaxKey)))
	}
	return bytes
}

// sizeOfIndex returns the stored bytes of an index, and how many tablets have a piece of it.
func sizeOfIndex(table *mvcc.Table, def *schema.Index) (bytes int64, tablets int) {
	for m := range table.Tablets.All() {
		if m.HasPiece(def.ID) {
			tablets++
		}
		for _, s := range m.Segments {
			if s.Index == def.ID {
				bytes += s.Rows.Size
			}
		}
	}
	return bytes, tablets
}

func (x *execution) showIndexes() error {
	if err := x.snapshot(); err != nil {
		return err
	}
	x.answer(indexesColumns, x.listIndexes())
	return nil
}

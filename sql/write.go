package sql

import (
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/ingest"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/exec"
)

// change applies a statement that writes to the transaction.
func (x *execution) change(bound bind.Bound) error {
	switch bound := bound.(type) {
	case *bind.Insert:
		return x.insert(bound)
	case *bind.Delete:
		return x.delete(bound)
	case *bind.Update:
		return x.update(bound)
	case *bind.Export:
		return x.export(bound)
	case *bind.CreateExternal:
		return x.createExternal(bound)
	case *bind.Truncate:
		if err := x.txn.ForgetLoaded(bound.Table.ID); err != nil {
			return err
		}
		return x.dropPartition(bound.Table, nil)
	case *bind.DropPartition:
		values, err := x.partitionValues(bound)
		if err != nil {
			return err
		}
		return x.dropPartition(bound.Table, values)
	case *bind.CreateTable:
		_, err := x.txn.CreateTable(bound.Def)
		return err
	case *bind.CreateIndex:
		return x.createIndex(bound)
	case *bind.DropIndex:
		return x.dropIndex(bound)
	case *bind.AlterTable:
		return x.txn.AlterTable(bound.Def)
	case *bind.CreateView:
		return x.createView(bound)
	case *bind.Drop:
		return x.drop(bound)
	}
	return fmt.Errorf("no way to run a %T", bound)
}

func (x *execution) insert(insert *bind.Insert) (err error) {
	table := insert.Table
	if insert.Create {
		if table, err = x.txn.CreateTable(table); err != nil {
			return err
		}
	}
	loaded, err := x.load(table, func(load *ingest.Load) error {
		err := exec.Into(x.ctx, &x.env, insert.Source, load)
		if err == nil && insert.Copied != nil {
			x.record.Report, err = insert.Copied.FinishLoad(x.ctx)
		}
		return err
	})
	if err != nil {
		return err
	}
	// The load counted the NULLs that fill the columns left out; they are free.
	written := loaded.MeteredBytes
	for _, position := range insert.NullDefaulted {
		written -= loaded.Rows * int64(table.Columns[position].Type.MeteredSize())
	}
	x.env.Meter.Write(written)
	x.record.AffectedRows = loaded.Rows
	return x.noteLoaded(table, insert.Copied)
}

func (x *execution) delete(del *bind.Delete) error {
	deleted, err := exec.Delete(x.ctx, &x.env, del.Source)
	if err != nil {
		return err
	}
	for _, rows := range deleted.Tablets {
		if !rows.Whole {
			x.env.Meter.Write(int64(rows.Rows.Len()) * meter.DeletedRowBytes)
		}
	}
	return x.remove(del.Table, deleted)
}

func (x *execution) update(update *bind.Update) error {
	var deleted exec.Deleted
	loaded, err := x.load(update.Table, func(load *ingest.Load) (err error) {
		deleted, err = exec.Update(x.ctx, &x.env, update.Table, update.Source, load)
		return err
	})
	if err != nil {
		return err
	}
	x.env.Meter.Write(deleted.Rows*meter.DeletedRowBytes + loaded.MeteredBytes)
	return x.remove(update.Table, deleted)
}

func (x *execution) remove(table *schema.Table, deleted exec.Deleted) error {
	plain, err := x.removeIndexed(table.ID, deleted.Tablets)
	if err != nil {
		return err
	}
	for _, rows := range plain {
		if rows.Whole {
			err = x.txn.DropTablet(table.ID, rows.ID)
		} else {
			err = x.txn.DeleteRows(table.ID, rows.ID, rows.Rows)
		}
		if err != nil {
			return err
		}
	}
	x.record.AffectedRows = deleted.Rows
	return nil
}

func (x *execution) partitionValues(drop *bind.DropPartition) ([]vec.Value, error) {
	values := make([]vec.Value, len(drop.Values))
	for i, value := range drop.Values {
		var err error
		if values[i], err = value.Resolve(x.env.Values).Eval(); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// dropPartition drops the tablets whose partition starts with values: all, if there are none.
func (x *execution) dropPartition(table *schema.Table, values []vec.Value) error {
	same := func(a, b vec.Value) bool { return a.Compare(b) == 0 }
	var deleted exec.Deleted
	for meta := range x.env.Catalog.TableByID(table.ID).Tablets.All() {
		if slices.EqualFunc(meta.Partition[:len(values)], values, same) {
			deleted.Rows += int64(meta.LiveRows())
			deleted.Tablets = append(deleted.Tablets, exec.TabletRows{ID: meta.ID, Whole: true})
		}
	}
	return x.remove(table, deleted)
}

func (x *execution) createView(create *bind.CreateView) error {
	if create.Replace {
		if err := x.txn.DropView(create.View.Name); err != nil {
			return err
		}
	}
	return x.txn.CreateView(create.View)
}

func (x *execution) drop(drop *bind.Drop) error {
	for _, view := range drop.Views {
		if err := x.txn.DropView(view.Name); err != nil {
			return err
		}
	}
	for _, table := range drop.Tables {
		if err := x.txn.DropTable(table.ID); err != nil {
			return err
		}
	}
	return nil
}

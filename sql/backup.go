package sql

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/settings"
)

// A Copy is what Backup wrote.
type Copy struct {
	Tables      int
	Rows, Bytes int64
}

// Backup copies one snapshot of the database at from to a new database at to.
// It only reads from, and others may write there meanwhile.
func Backup(ctx context.Context, from, to string, values settings.Values) (made Copy, err error) {
	values.ReadOnly, values.CacheSize = true, settings.NoCache
	e, err := Open(ctx, from, values)
	if err != nil {
		return made, err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	snapshot, err := e.db.Backup(ctx, to)
	if err != nil {
		return made, err
	}
	for _, table := range snapshot.Tables() {
		made.Tables++
		made.Rows += table.Tablets.Totals().LiveRows()
		for m := range table.Tablets.All() {
			for file := range m.Files() {
				made.Bytes += file.Size
			}
		}
	}
	return made, nil
}

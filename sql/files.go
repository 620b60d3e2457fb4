package sql

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/exec"
	"github.com/steledb/stele/sql/internal/parse"
)

// outside is what an engine keeps for files that are no part of the database.
type outside struct {
	home    string // the database's own location
	buckets formats.Buckets
	// keys has the CREDENTIALS of external tables by their ids. They are kept nowhere else.
	keys sync.Map
}

func (o *outside) keysOf(view *schema.View) *bucket.Credentials {
	found, _ := o.keys.Load(view.External)
	keys, _ := found.(*bucket.Credentials)
	return keys
}

// openFiles returns files that stay open until closeFiles.
func (x *execution) openFiles(ctx context.Context, path string, options formats.Options) (*formats.Files, error) {
	options.Allow, options.AllowWrite = x.allowFile, x.allowWrite
	options.Buckets, options.Memory = &x.engine.outside.buckets, x.env.Memory
	files, err := formats.Open(ctx, path, options)
	if err == nil {
		x.files = append(x.files, files)
	} else if options.MayBeEmpty && options.Keys == nil && bucket.IsURL(path) && errors.Is(err, fs.ErrPermission) && x.allowFile(path) == nil {
		err = fmt.Errorf("%w; the CREDENTIALS of an external table are never stored: give them again with CREATE EXTERNAL TABLE IF NOT EXISTS", err)
	}
	return files, err
}

func (x *execution) closeFiles() {
	for _, files := range x.files {
		files.Close()
	}
	x.files = nil
}

// noteLoaded records the files of a COPY, if there are any. Standard input's is gone once it is loaded.
func (x *execution) noteLoaded(table *schema.Table, files *formats.Files) error {
	if c, ok := x.stmt.Body.(*parse.Copy); files == nil || ok && c.Stdin {
		return nil
	}
	return x.txn.NoteLoaded(table.ID, files.IDs(), files.OnlyNew())
}

func (x *execution) createExternal(create *bind.CreateExternal) error {
	if err := x.allowFile(create.URL); err != nil {
		return err
	}
	if create.Keys != nil {
		x.engine.outside.keys.Store(create.View.External, create.Keys)
	}
	if create.Exists {
		return nil
	}
	return x.txn.CreateView(create.View)
}

func (x *execution) export(export *bind.Export) error {
	access := formats.Access{Allow: x.allowWrite, Keys: export.Options.Keys, Buckets: &x.engine.outside.buckets}
	file, err := formats.Create(x.ctx, export.Location, access)
	if err != nil {
		return err
	}
	defer file.Abort()
	stream, err := exec.Query(x.ctx, &x.env, export.Source)
	if err != nil {
		return err
	}
	defer stream.Close()
	writer := formats.Export{Columns: export.Columns, Options: export.Options, Workers: x.env.Workers, Memory: x.env.Memory}
	if x.record.AffectedRows, err = writer.Write(x.ctx, file, stream.Next); err != nil {
		return err
	}
	return file.Commit(x.ctx)
}

// allowWrite is allowFile, and keeps a slip from overwriting one of the database's own files.
func (x *execution) allowWrite(path string) error {
	if err := x.allowFile(path); err != nil {
		return err
	}
	if formats.Within(x.engine.outside.home, path) && !formats.HasExportName(path) {
		return fmt.Errorf("%w: %s could be one of the database's own files; write elsewhere, or end the name in .csv, .tsv, .json or .parquet", fs.ErrPermission, path)
	}
	return nil
}

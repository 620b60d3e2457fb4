package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
)

// A workspace owns the data folder and the databases that a run opens.
type workspace struct {
	config
	scratch string // removed at the end; on the data folder's disk, since a temporary folder may be memory
	opened  []*sql.DB

	readFolders map[string][2]string // by dataset
}

// A dataset's tables are found, or generated, only when a row needs them.
type dataset struct {
	name   string
	tables func(context.Context) ([]table, error)
}

func newWorkspace(c config) (*workspace, error) {
	if err := os.MkdirAll(c.data, 0o755); err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp(c.data, "run-")
	return &workspace{config: c, scratch: scratch, readFolders: map[string][2]string{}}, err
}

func (w *workspace) close() error {
	var err error
	for _, db := range w.opened {
		err = errors.Join(err, db.Close())
	}
	return errors.Join(err, os.RemoveAll(w.scratch))
}

// fresh returns a new scratch folder that fill has filled.
func (w *workspace) fresh(name string, fill func(dir string) error) (string, error) {
	dir, err := os.MkdirTemp(w.scratch, name+"-")
	if err != nil {
		return "", err
	}
	return dir, fill(dir)
}

// kept is fresh for a folder that later runs use again. It gets its name only
// when it is whole.
func (w *workspace) kept(name string, fill func(dir string) error) (string, error) {
	path := filepath.Join(w.data, name)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	fmt.Fprintln(os.Stderr, "making", path)
	dir, err := w.fresh(name, fill)
	if err != nil {
		return "", err
	}
	return path, os.Rename(dir, path)
}

// queryPair returns a function that opens d for reading. DuckDB's copy is kept
// between runs; Stele's is loaded by the code under test unless -reuse is set.
func (w *workspace) queryPair(ctx context.Context, d dataset) func() (pair, error) {
	return sync.OnceValues(func() (pair, error) { return w.openPair(ctx, d, true) })
}

// writePair is queryPair for copies that may be changed.
func (w *workspace) writePair(ctx context.Context, d dataset) func() (pair, error) {
	return sync.OnceValues(func() (pair, error) { return w.openPair(ctx, d, false) })
}

func (w *workspace) openPair(ctx context.Context, d dataset, readOnly bool) (p pair, err error) {
	dirs, err := w.folders(ctx, d, readOnly)
	if err != nil {
		return p, err
	}
	for _, e := range engines {
		if p[e], err = e.open(dirs[e], w.threads, readOnly); err != nil {
			return p, err
		}
		w.opened = append(w.opened, p[e])
	}
	return p, nil
}

// folders returns where each engine has a database of d. Those that are only read are made once.
func (w *workspace) folders(ctx context.Context, d dataset, readOnly bool) (dirs [2]string, err error) {
	if made, ok := w.readFolders[d.name]; ok && readOnly {
		return made, nil
	}
	tables, err := d.tables(ctx)
	if err != nil {
		return dirs, err
	}
	for _, e := range engines {
		folder := w.fresh
		if readOnly && (e == duck || w.reuse) {
			folder = w.kept
		}
		dirs[e], err = folder(d.name+"-"+e.String(), func(dir string) error { return e.create(ctx, dir, w.threads, tables...) })
		if err != nil {
			return dirs, err
		}
	}
	if readOnly {
		w.readFolders[d.name] = dirs
	}
	return dirs, nil
}

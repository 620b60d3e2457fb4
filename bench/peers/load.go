package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// lineitemDigest reads every column, and ties some to their rows.
const lineitemDigest = `SELECT l_returnflag, l_linestatus, l_shipinstruct, l_shipmode, count(*),
	sum(l_orderkey * l_linenumber), sum(l_partkey % 1000 * l_suppkey), sum(l_quantity * l_extendedprice), sum(l_discount), sum(l_tax),
	sum(l_commitdate - l_shipdate), max(l_receiptdate), sum(length(l_comment) * l_linenumber), min(l_comment), max(l_comment)
	FROM lineitem GROUP BY 1, 2, 3, 4`

// A loaded is the outcome of one load.
type loaded struct {
	seconds, bytes float64
	digest         answer
}

// loadSuite times lineitem from opening an empty database to closing it. The
// generator writes it in key order, so one row sorts it by another key.
func loadSuite(w *workspace) suite {
	timed := func(name, extension, key string, target float64, outcomes *[2]loaded) task {
		return task{name: name, target: target, maxRuns: 3, run: func(ctx context.Context, e engine, _ int) (_ float64, _ answer, err error) {
			outcomes[e], err = w.loadLineitem(ctx, e, extension, key)
			return outcomes[e].seconds, outcomes[e].digest, err
		}}
	}
	var latest [2]loaded
	parquet := timed("parquet", ".parquet", "l_orderkey", 0.9, &latest)
	size := func(ctx context.Context, e engine, round int) (_ float64, _ answer, err error) {
		if latest[e].digest == nil {
			_, _, err = parquet.run(ctx, e, round)
		}
		return latest[e].bytes, latest[e].digest, err
	}
	return suite{name: "load", tasks: []task{
		parquet,
		timed("csv", ".csv", "l_orderkey", 0.9, new([2]loaded)),
		timed("by-ship-date", ".parquet", "l_shipdate", 0, new([2]loaded)),
		{name: "bytes", target: 0.9, inBytes: true, maxRuns: 1, run: size},
	}}
}

func (w *workspace) loadLineitem(ctx context.Context, e engine, extension, key string) (l loaded, err error) {
	tables, err := w.tpchData().tables(ctx)
	if err != nil {
		return l, err
	}
	lineitem := tables[0]
	lineitem.key, lineitem.file = key, strings.TrimSuffix(lineitem.file, ".parquet")+extension
	if err := warm(lineitem.file); err != nil {
		return l, err
	}

	start := time.Now()
	dir, err := w.fresh("load", func(dir string) error { return e.create(ctx, dir, w.threads, lineitem) })
	l.seconds = time.Since(start).Seconds()
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err != nil {
		return l, err
	}
	if l.bytes, err = folderBytes(dir); err != nil {
		return l, err
	}
	db, err := e.open(dir, w.threads, true)
	if err != nil {
		return l, err
	}
	l.digest, err = fetch(db.QueryContext(ctx, lineitemDigest))
	return l, errors.Join(err, db.Close())
}

// warm brings a file into the system's cache.
func warm(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, file)
	return errors.Join(err, file.Close())
}

func folderBytes(dir string) (total float64, err error) {
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			total += float64(info.Size())
		}
		return err
	})
	return total, err
}

package main

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"github.com/duckdb/duckdb-go/v2"

	steledb "github.com/steledb/stele"
)

const (
	appendedRows    = 5_000_000
	readingsColumns = "id BIGINT, sensor INTEGER, taken TIMESTAMP, place TEXT, reading DOUBLE"
	readingsDigest  = `SELECT place, count(*), sum(id * sensor), min(taken), max(taken), sum(CAST(reading * 8 AS BIGINT) * (id % 100))
		FROM readings GROUP BY place`
)

// A reading is made as it is appended, by the same code for each engine.
type reading struct {
	id     int64
	sensor int32
	taken  time.Time
	place  string
	value  float64
}

func readings(yield func(reading) bool) {
	random, start := rand.NewPCG(1, 2), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	places := make([]string, 500)
	for i := range places {
		places[i] = fmt.Sprintf("hall %d, rack %d", i/20, i%20)
	}
	for id := range int64(appendedRows) {
		bits := random.Uint64()
		sensor := int32(bits % 10000)
		if !yield(reading{id, sensor, time.Unix(start+id/10, 0).UTC(), places[int(sensor)%len(places)], float64(bits>>50) / 8}) {
			return
		}
	}
}

// appenderSuite times rows from Go values into an empty database, until it is
// closed. DuckDB keeps them as they come; in the second row Stele also sorts them.
func appenderSuite(w *workspace) suite {
	timed := func(name, key string) task {
		return task{name: name, target: 0.5, maxRuns: 3, run: func(ctx context.Context, e engine, _ int) (_ float64, _ answer, err error) {
			start := time.Now()
			dir, err := w.fresh("appender", func(dir string) error {
				if e == stele {
					return appendToStele(ctx, dir, w.threads, key)
				}
				return appendToDuck(ctx, dir, w.threads)
			})
			seconds := time.Since(start).Seconds()
			defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
			if err != nil {
				return 0, nil, err
			}
			db, err := e.open(dir, w.threads, true)
			if err != nil {
				return 0, nil, err
			}
			digest, err := fetch(db.QueryContext(ctx, readingsDigest))
			return seconds, digest, errors.Join(err, db.Close())
		}}
	}
	return suite{name: "appender", tasks: []task{timed("in-order", "id"), timed("by-sensor", "sensor, taken")}}
}

func appendToStele(ctx context.Context, dir string, threads int, key string) (err error) {
	db, err := steledb.Open(ctx, dir, steledb.Options{Threads: threads})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if _, err := db.Exec(ctx, "CREATE TABLE readings ("+readingsColumns+") PRIMARY INDEX "+key); err != nil {
		return err
	}
	app, err := db.NewAppender(ctx, "readings")
	if err != nil {
		return err
	}
	for r := range readings {
		if err := app.Append(r.id, r.sensor, r.taken, r.place, r.value); err != nil {
			return err
		}
	}
	return app.Close()
}

func appendToDuck(ctx context.Context, dir string, threads int) (err error) {
	db, err := duck.open(dir, threads, false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if err := execAll(ctx, db, "CREATE TABLE readings ("+readingsColumns+")"); err != nil {
		return err
	}
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	return conn.Raw(func(raw any) error {
		app, err := duckdb.NewAppenderFromConn(raw.(driver.Conn), "", "readings")
		if err != nil {
			return err
		}
		for r := range readings {
			if err := app.AppendRow(r.id, r.sensor, r.taken, r.place, r.value); err != nil {
				return errors.Join(err, app.Close())
			}
		}
		return app.Close()
	})
}

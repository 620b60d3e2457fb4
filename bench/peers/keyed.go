package main

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const byKey = " WHERE origin = $1 AND destination = $2 AND date = $3"

// A keyedWork is a prepared statement, run for many keys of the flights.
type keyedWork struct {
	open      func() (pair, error)
	keys      func() (answer, error)
	statement string
	firstKey  int // so that each kind of work has its own keys
	perRound  int
}

// sampledKeys is enough for each kind of work to take a new key every time.
const sampledKeys = 100_000

// sampleKeys returns a function that picks keys from all over the table.
func sampleKeys(ctx context.Context, open func() (pair, error)) func() (answer, error) {
	return sync.OnceValues(func() (answer, error) {
		p, err := open()
		if err != nil {
			return nil, err
		}
		return fetch(p[duck].QueryContext(ctx, `SELECT origin, destination, date FROM flights
			ORDER BY hash(origin, destination, date) LIMIT $1`, sampledKeys))
	})
}

// time runs a round's keys through do, on the given number of goroutines, and
// returns the elapsed seconds for each key and all the answers in key order.
func (k keyedWork) time(ctx context.Context, e engine, round, goroutines int, do func(*sql.Stmt, []any) (answer, error)) (float64, answer, error) {
	p, openErr := k.open()
	keys, keysErr := k.keys()
	if err := cmp.Or(openErr, keysErr); err != nil {
		return 0, nil, err
	}
	statement, err := p[e].PrepareContext(ctx, k.statement)
	if err != nil {
		return 0, nil, err
	}
	defer statement.Close()

	answers := make([]answer, k.perRound)
	var group errgroup.Group
	start := time.Now()
	for g := range goroutines {
		group.Go(func() (err error) {
			for i := g; i < k.perRound && err == nil; i += goroutines {
				answers[i], err = do(statement, keys[(k.firstKey+round*k.perRound+i)%len(keys)])
			}
			return err
		})
	}
	err = group.Wait()
	return time.Since(start).Seconds() / float64(k.perRound), slices.Concat(answers...), err
}

func lookupSuite(ctx context.Context, open func() (pair, error)) suite {
	work := keyedWork{open: open, keys: sampleKeys(ctx, open), statement: "SELECT * FROM flights" + byKey, perRound: 300}
	run := func(ctx context.Context, e engine, round int) (float64, answer, error) {
		return work.time(ctx, e, round, 1, func(s *sql.Stmt, key []any) (answer, error) { return fetch(s.QueryContext(ctx, key...)) })
	}
	return suite{name: "lookup", tasks: []task{{name: "whole-key", target: 0.1, run: run}}}
}

// writeSuite times statements that each commit alone. After each round the
// engines must agree on the rows affected and on the table's totals.
func writeSuite(ctx context.Context, w *workspace) suite {
	const insert = "INSERT INTO flights (origin, destination, date, delay, distance) VALUES ($1, $2, $3, 12, 345)"
	open := w.writePair(ctx, flightsData())
	keys := sampleKeys(ctx, open)
	s := suite{name: "write"}
	for i, row := range []struct {
		name, statement string
		goroutines      int
	}{
		{"insert", insert, 1},
		{"insert-16", insert, writers},
		{"delete", "DELETE FROM flights" + byKey, 1},
		{"update", "UPDATE flights SET delay = delay + 1" + byKey, 1},
	} {
		work := keyedWork{open, keys, row.statement, i * sampledKeys / 4, max(100, 25*row.goroutines)}
		run := func(ctx context.Context, e engine, round int) (float64, answer, error) {
			cost, affected, err := work.time(ctx, e, round, row.goroutines, func(s *sql.Stmt, key []any) (answer, error) {
				result, err := s.ExecContext(ctx, key...)
				if err != nil {
					return nil, err
				}
				n, err := result.RowsAffected()
				return answer{{n}}, err
			})
			if err != nil {
				return 0, nil, err
			}
			p, openErr := open()
			totals, err := fetch(p[e].QueryContext(ctx, "SELECT count(*), sum(delay), sum(distance) FROM flights"))
			return cost, append(affected, totals...), errors.Join(openErr, err)
		}
		s.tasks = append(s.tasks, task{name: row.name, target: 0.8, ordered: true, run: run})
	}
	return s
}

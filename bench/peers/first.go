package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"time"
)

// firstQueryCommand, as the first argument, makes the program a child that times one query.
const firstQueryCommand = "first-query"

// firstSuite times a new process from opening its database to the last row of
// one query. The files are in the system's cache; nothing is in the engine's.
func firstSuite(ctx context.Context, w *workspace) suite {
	row := func(name string, folders func() ([2]string, error), text func() (string, error)) task {
		return task{name: name, target: 1, run: func(ctx context.Context, e engine, _ int) (float64, answer, error) {
			dirs, err := folders()
			if err != nil {
				return 0, nil, err
			}
			query, err := text()
			if err != nil {
				return 0, nil, err
			}
			return w.askChild(ctx, e, dirs[e], query)
		}}
	}
	foldersOf := func(d dataset) func() ([2]string, error) {
		return sync.OnceValues(func() ([2]string, error) { return w.folders(ctx, d, true) })
	}
	literal := func(text string) func() (string, error) { return func() (string, error) { return text, nil } }
	flights, tpch, tpchQuery := foldersOf(flightsData()), foldersOf(w.tpchData()), w.tpchQueries(ctx)
	return suite{name: "first", tasks: []task{
		row("flights-filter", flights, literal(flightQueries[0].text)),
		row("flights-routes", flights, literal(flightQueries[4].text)),
		row("tpch-q01", tpch, tpchQuery(1)),
		row("tpch-q06", tpch, tpchQuery(6)),
		row("tpch-q13", tpch, tpchQuery(13)),
		row("weblog-like", foldersOf(w.weblogData()), literal(weblogQueries[0].text)),
	}}
}

// askChild returns the child's time, and the number of rows that it got: the
// other suites compare these queries' values.
func (w *workspace) askChild(ctx context.Context, e engine, dir, query string) (seconds float64, a answer, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, nil, err
	}
	out, err := exec.CommandContext(ctx, self, firstQueryCommand, e.String(), dir, strconv.Itoa(w.threads), query).CombinedOutput()
	if err != nil {
		return 0, nil, fmt.Errorf("%w: %s", err, strings.TrimSpace(string(out)))
	}
	var rows int64
	_, err = fmt.Sscan(string(out), &seconds, &rows)
	return seconds, answer{{rows}}, err
}

// answerFirstQuery is the child's side of askChild.
func answerFirstQuery(ctx context.Context, args []string) error {
	if len(args) != 4 {
		return errors.New(firstQueryCommand + " takes an engine, a folder, threads and a query")
	}
	e := stele
	if args[0] == duck.String() {
		e = duck
	}
	threads, err := strconv.Atoi(args[2])
	if err != nil {
		return err
	}
	start := time.Now()
	db, err := e.open(args[1], threads, true)
	if err != nil {
		return err
	}
	a, err := fetch(db.QueryContext(ctx, args[3]))
	fmt.Println(time.Since(start).Seconds(), len(a))
	return errors.Join(err, db.Close())
}

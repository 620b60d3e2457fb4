package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime/pprof"
	"slices"
	"time"
)

// A suite's target is for the geometric mean of all its rows; 0 is none.
type suite struct {
	name    string
	target  float64
	tasks   []task
	partial bool // some rows are left out
}

// A task is one row of the report.
type task struct {
	name    string
	target  float64 // the most that Stele's cost may be of DuckDB's; 0 is none
	inBytes bool    // the cost is a size, else seconds
	maxRuns int     // if set, it is slow: this many runs at most, and none to warm up
	ordered bool    // the order of the answer's rows counts

	// run does the work of the given round, which is the same for each engine.
	run func(ctx context.Context, e engine, round int) (cost float64, a answer, err error)
}

// errNoData skips a suite.
var errNoData = errors.New("set STELE_TESTDATA to a folder that holds flights-3m.parquet")

// keep gives the tasks their full names and drops those that do not match.
func (s *suite) keep(chosen *regexp.Regexp) {
	all := len(s.tasks)
	for i := range s.tasks {
		s.tasks[i].name = s.name + "/" + s.tasks[i].name
	}
	s.tasks = slices.DeleteFunc(s.tasks, func(t task) bool { return !chosen.MatchString(t.name) })
	s.partial = len(s.tasks) < all
}

// queryTask times a query, from its text to its last row.
func queryTask(name string, open func() (pair, error), text func() (string, error)) task {
	return task{name: name, ordered: true, run: func(ctx context.Context, e engine, _ int) (float64, answer, error) {
		p, err := open()
		if err != nil {
			return 0, nil, err
		}
		query, err := text()
		if err != nil {
			return 0, nil, err
		}
		start := time.Now()
		a, err := fetch(p[e].QueryContext(ctx, query))
		return time.Since(start).Seconds(), a, err
	}}
}

type namedQuery struct{ name, text string }

func queryTasks(queries []namedQuery, open func() (pair, error)) (tasks []task) {
	for _, q := range queries {
		tasks = append(tasks, queryTask(q.name, open, func() (string, error) { return q.text, nil }))
	}
	return tasks
}

// measure returns each engine's median cost. They take turns to go first, so
// that neither always follows the other's background work.
func (t task) measure(ctx context.Context, runs int) (medians [2]float64, err error) {
	warmUps := 1
	if t.maxRuns > 0 {
		warmUps, runs = 0, min(runs, t.maxRuns)
	}
	var costs [2][]float64
	for round := range warmUps + runs {
		var answers [2]answer
		for turn := range engines {
			e := engines[(round+turn)%2]
			cost, a, err := t.run(ctx, e, round)
			if err != nil {
				return medians, fmt.Errorf("%v: %w", e, err)
			}
			costs[e], answers[e] = append(costs[e], cost), a
		}
		if err := agree(answers, t.ordered); err != nil {
			return medians, err
		}
	}
	return [2]float64{median(costs[stele][warmUps:]), median(costs[duck][warmUps:])}, nil
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// profile runs Stele alone, for a second or more on each task. Samples carry
// the label "row", for pprof's -tagfocus.
func profile(ctx context.Context, path string, tasks []task) (err error) {
	// Past any timed round, so that writes meet rows that are still there.
	const firstRound = 50

	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := pprof.StartCPUProfile(file); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	for _, t := range tasks {
		pprof.Do(ctx, pprof.Labels("row", t.name), func(ctx context.Context) {
			for round, start := firstRound, time.Now(); err == nil && !t.inBytes && time.Since(start) < time.Second; round++ {
				_, _, err = t.run(ctx, stele, round)
			}
		})
	}
	return err
}

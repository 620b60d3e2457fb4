package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
)

// A report prints each row as soon as it is measured.
type report struct {
	runs   int
	passed []task
	failed []string
}

func newReport(c config) *report {
	fmt.Printf("%s/%s, %d threads, TPC-H scale %g, medians of %d runs\n\n", runtime.GOOS, runtime.GOARCH, c.threads, c.scale, c.runs)
	printRow("", stele.String(), duck.String(), "ratio", "target")
	return &report{runs: c.runs}
}

func printRow(name, ours, theirs, ratio, target string) {
	fmt.Println(strings.TrimRight(fmt.Sprintf("%-34s %11s %11s %7s  %s", name, ours, theirs, ratio, target), " "))
}

func printRatio(name, ours, theirs string, ratio, target float64) {
	verdict := ""
	if target > 0 {
		verdict = fmt.Sprintf("%6.2f", target)
		if ratio > target {
			verdict += "  missed"
		}
	}
	printRow(name, ours, theirs, fmt.Sprintf("%.3f", ratio), verdict)
}

func (r *report) runSuite(ctx context.Context, s suite) {
	defer fmt.Println()
	var logSum float64
	var measured int
	for _, t := range s.tasks {
		costs, err := t.measure(ctx, r.runs)
		switch {
		case ctx.Err() != nil:
			return
		case errors.Is(err, errNoData):
			fmt.Printf("%-34s skipped: %v\n", s.name, errNoData)
			return
		case err != nil:
			fmt.Printf("%-34s FAILED: %v\n", t.name, err)
			r.failed = append(r.failed, t.name)
			continue
		}
		ratio := costs[stele] / costs[duck]
		printRatio(t.name, t.format(costs[stele]), t.format(costs[duck]), ratio, t.target)
		r.passed = append(r.passed, t)
		if !t.inBytes {
			logSum += math.Log(ratio)
			measured++
		}
	}
	if s.partial || measured < len(s.tasks) {
		s.target = 0
	}
	if measured > 1 {
		printRatio(fmt.Sprintf("%s: geometric mean of %d", s.name, measured), "", "", math.Exp(logSum/float64(measured)), s.target)
	}
}

func (t task) format(cost float64) string {
	switch {
	case t.inBytes:
		return fmt.Sprintf("%.1f MB", cost/1e6)
	case cost >= 1:
		return fmt.Sprintf("%.2f s ", cost)
	case cost >= 1e-3:
		return fmt.Sprintf("%.2f ms", cost*1e3)
	}
	return fmt.Sprintf("%.1f µs", cost*1e6)
}

func (r *report) err() error {
	if len(r.failed) == 0 {
		return nil
	}
	return fmt.Errorf("failed: %s", strings.Join(r.failed, ", "))
}

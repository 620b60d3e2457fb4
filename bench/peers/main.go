// Command peers runs the same work on Stele and DuckDB and prints the ratios.
//
// Both are driven through database/sql, on durable files, with the same threads
// and sort order. They take turns, warm, and every answer is compared. The exit
// status is 1 if a row fails or the answers differ; a missed target is only
// marked, because timings depend on the machine.
//
//	go run .                                  # everything
//	go run . -run 'flights|tpch/q0[16]'       # some rows
//	go run . -run tpch/q09 -reuse -cpuprofile cpu.out
//
// The suites flights, reports, lookup, index and write read flights-3m.parquet from the folder
// that STELE_TESTDATA names. TPC-H data is generated on first use.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
)

type config struct {
	rows    string
	runs    int
	threads int
	scale   float64
	data    string
	reuse   bool
	profile string
}

func main() {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	var c config
	flag.StringVar(&c.rows, "run", "", "run the rows whose suite/name matches this `regexp`, such as tpch or flights/top-delays")
	flag.IntVar(&c.runs, "runs", 7, "timed runs of each row on each engine; loads take at most 3")
	flag.IntVar(&c.threads, "threads", runtime.GOMAXPROCS(0), "threads for each engine")
	flag.Float64Var(&c.scale, "scale", 1, "TPC-H scale factor")
	flag.StringVar(&c.data, "data", filepath.Join(cache, "stele-peers"), "`folder` for generated data and databases, kept between runs")
	flag.BoolVar(&c.reuse, "reuse", false, "keep Stele's query databases too, instead of loading them afresh")
	flag.StringVar(&c.profile, "cpuprofile", "", "afterwards run Stele alone on the same rows and write its CPU profile to this `file`")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	if flag.Arg(0) == firstQueryCommand {
		err = answerFirstQuery(ctx, flag.Args()[1:])
	} else {
		err = run(ctx, c)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, c config) (err error) {
	chosen, err := regexp.Compile(c.rows)
	if err != nil {
		return fmt.Errorf("-run: %w", err)
	}
	if c.runs < 1 || c.threads < 1 || c.scale <= 0 {
		return errors.New("-runs, -threads and -scale must be positive")
	}
	w, err := newWorkspace(c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.close()) }()

	flights := w.queryPair(ctx, flightsData())
	suites := []suite{
		flightsSuite(flights),
		reportsSuite(flights),
		lookupSuite(ctx, flights),
		indexSuite(ctx, w),
		tpchSuite(ctx, w),
		weblogSuite(ctx, w),
		firstSuite(ctx, w),
		loadSuite(w),
		exportSuite(w, flights),
		appenderSuite(w),
		writeSuite(ctx, w),
	}
	for i := range suites {
		suites[i].keep(chosen)
	}
	suites = slices.DeleteFunc(suites, func(s suite) bool { return len(s.tasks) == 0 })
	if len(suites) == 0 {
		return fmt.Errorf("no row matches %q; rows are named like flights/top-delays and tpch/q01", c.rows)
	}

	r := newReport(c)
	for _, s := range suites {
		r.runSuite(ctx, s)
	}
	if c.profile != "" {
		err = profile(ctx, c.profile, r.passed)
	}
	return errors.Join(err, ctx.Err(), r.err())
}

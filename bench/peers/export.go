package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"
)

// exportSuite times COPY TO of the flights, with each engine's defaults. DuckDB reads both files back.
func exportSuite(w *workspace, open func() (pair, error)) suite {
	s := suite{name: "export"}
	for _, extension := range []string{"csv", "csv.zst", "json", "parquet"} {
		run := func(ctx context.Context, e engine, _ int) (_ float64, _ answer, err error) {
			p, err := open()
			if err != nil {
				return 0, nil, err
			}
			dir, err := w.fresh("export", func(string) error { return nil })
			if err != nil {
				return 0, nil, err
			}
			defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
			file, start := quote(filepath.Join(dir, "flights."+extension)), time.Now()
			if err := execAll(ctx, p[e], "COPY flights TO "+file); err != nil {
				return 0, nil, err
			}
			seconds := time.Since(start).Seconds()
			a, err := w.askDuck(ctx, "SELECT count(*), sum(delay * distance), max(date), count(DISTINCT origin || destination) FROM "+file)
			return seconds, a, err
		}
		s.tasks = append(s.tasks, task{name: extension, maxRuns: 3, run: run})
	}
	return s
}

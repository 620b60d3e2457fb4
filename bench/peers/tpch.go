package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
)

// tpchKeys sorts each table by its primary key, and lineitem by its order key.
var tpchKeys = []struct{ table, key string }{
	{"lineitem", "l_orderkey"},
	{"orders", "o_orderkey"},
	{"partsupp", "ps_partkey, ps_suppkey"},
	{"part", "p_partkey"},
	{"customer", "c_custkey"},
	{"supplier", "s_suppkey"},
	{"nation", "n_nationkey"},
	{"region", "r_regionkey"},
}

// askDuck runs the statements on DuckDB in memory and returns the last one's answer.
func (w *workspace) askDuck(ctx context.Context, statements ...string) (a answer, err error) {
	db, err := duck.open("", w.threads, false)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	last := len(statements) - 1
	if err := execAll(ctx, db, statements[:last]...); err != nil {
		return nil, err
	}
	return fetch(db.QueryContext(ctx, statements[last]))
}

// tpchData has its files and column definitions from DuckDB's generator.
func (w *workspace) tpchData() dataset {
	name := fmt.Sprintf("tpch-%g", w.scale)
	return dataset{name, func(ctx context.Context) ([]table, error) {
		dir, err := w.kept(name, func(dir string) error { return w.generateTPCH(ctx, dir) })
		if err != nil {
			return nil, err
		}
		columns, err := w.askDuck(ctx, "CALL dbgen(sf = 0)", `SELECT table_name, column_name || ' ' || data_type || ' NOT NULL'
			FROM duckdb_columns() WHERE NOT internal ORDER BY column_index`)
		var tables []table
		for _, t := range tpchKeys {
			var definitions []string
			for _, column := range columns {
				if column[0] == t.table {
					definitions = append(definitions, fmt.Sprint(column[1]))
				}
			}
			tables = append(tables, table{t.table, strings.Join(definitions, ", "), t.key, filepath.Join(dir, t.table+".parquet")})
		}
		return tables, err
	}}
}

func (w *workspace) generateTPCH(ctx context.Context, dir string) error {
	statements := []string{fmt.Sprintf("CALL dbgen(sf = %g)", w.scale), "COPY lineitem TO " + quote(filepath.Join(dir, "lineitem.csv"))}
	for _, t := range tpchKeys {
		statements = append(statements, fmt.Sprintf("COPY %s TO %s", t.table, quote(filepath.Join(dir, t.table+".parquet"))))
	}
	_, err := w.askDuck(ctx, statements...)
	return err
}

// tpchQueries returns a function that finds the text of a query, numbered from 1, when it is needed.
func (w *workspace) tpchQueries(ctx context.Context) func(number int) func() (string, error) {
	texts := sync.OnceValues(func() (answer, error) { return w.askDuck(ctx, "SELECT query FROM tpch_queries() ORDER BY query_nr") })
	return func(number int) func() (string, error) {
		return func() (string, error) {
			a, err := texts()
			if err != nil {
				return "", err
			}
			return fmt.Sprint(a[number-1][0]), nil
		}
	}
}

func tpchSuite(ctx context.Context, w *workspace) suite {
	open, query := w.queryPair(ctx, w.tpchData()), w.tpchQueries(ctx)
	s := suite{name: "tpch", target: 0.9}
	for number := 1; number <= 22; number++ {
		t := queryTask(fmt.Sprintf("q%02d", number), open, query(number))
		t.target = 2
		s.tasks = append(s.tasks, t)
	}
	s.tasks[0].target, s.tasks[5].target = 0.8, 0.8
	return s
}

package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	_ "github.com/duckdb/duckdb-go/v2"

	_ "github.com/steledb/stele/sqldriver"
)

// An engine is one of the two under comparison. It indexes a pair.
type engine int

const (
	stele engine = iota
	duck
)

var engines = [2]engine{stele, duck}

func (e engine) String() string { return [2]string{"Stele", "DuckDB"}[e] }

// A pair is the same data in each engine.
type pair [2]*sql.DB

// writers is the most goroutines that use one database.
const writers = 16

// open opens the database in dir, or one in memory if dir is empty.
func (e engine) open(dir string, threads int, readOnly bool) (*sql.DB, error) {
	driver, dsn := "stele", fmt.Sprintf("%s?threads=%d&read_only=%t", dir, threads, readOnly)
	if e == duck {
		driver, dsn = "duckdb", fmt.Sprintf("?threads=%d&autoinstall_known_extensions=false", threads)
		if dir != "" {
			dsn = filepath.Join(dir, "data.duckdb") + dsn
		}
		if readOnly {
			dsn += "&access_mode=read_only"
		}
	}
	db, err := sql.Open(driver, dsn)
	if err != nil {
		return nil, fmt.Errorf("open %v in %q: %w", e, dir, err)
	}
	db.SetMaxIdleConns(writers)
	return db, nil
}

// A table is loaded from a Parquet or CSV file and sorted by key.
type table struct{ name, columns, key, file string }

// loadStatements leave t sorted, compressed and durable.
func (e engine) loadStatements(t table) []string {
	create := fmt.Sprintf("CREATE TABLE %s (%s)", t.name, t.columns)
	if e == stele {
		return []string{create + " PRIMARY INDEX " + t.key, fmt.Sprintf("COPY %s FROM %s", t.name, quote(t.file))}
	}
	source := fmt.Sprintf("read_parquet(%s)", quote(t.file))
	if filepath.Ext(t.file) == ".csv" {
		source = fmt.Sprintf("read_csv(%s, header = true, columns = %s)", quote(t.file), columnTypes(t.columns))
	}
	return []string{create, fmt.Sprintf("INSERT INTO %s SELECT * FROM %s ORDER BY %s", t.name, source, t.key), "CHECKPOINT"}
}

// columnTypes restates column definitions for read_csv, so that DuckDB too
// parses each field straight into its type.
func columnTypes(columns string) string {
	var entries []string
	for column := range strings.SplitSeq(columns, ", ") {
		words := strings.Fields(column)
		entries = append(entries, quote(words[0])+": "+quote(words[1]))
	}
	return "{" + strings.Join(entries, ", ") + "}"
}

// create makes a database of tables in dir and closes it.
func (e engine) create(ctx context.Context, dir string, threads int, tables ...table) (err error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	db, err := e.open(dir, threads, false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	for _, t := range tables {
		if err := execAll(ctx, db, e.loadStatements(t)...); err != nil {
			return fmt.Errorf("load %s into %v: %w", t.name, e, err)
		}
	}
	return nil
}

type execer interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

func execAll(ctx context.Context, db execer, statements ...string) error {
	for _, statement := range statements {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%.60s: %w", statement, err)
		}
	}
	return nil
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// Package slt runs sqllogictest files: records parted by blank lines.
//
//	statement ok
//	CREATE TABLE t (a INTEGER, b TEXT)
//
//	statement error words that the message holds, in any letter case
//	SELECT c FROM t
//
//	query IT [nosort | rowsort | valuesort] [label]
//	SELECT 1, 'one'
//	----
//	1 | one
//
// A query has a letter for each column: I prints an integer, R three decimals,
// and T text. NULL is NULL, an empty string is (empty), and a time of midnight
// is left off. The result may be "N values hashing to MD5" instead. Queries of
// one label must agree. A record may follow "skipif name" or "onlyif name",
// and "halt" ends the file.
package slt

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/fault"
)

// A Runner runs one file on one connection.
type Runner struct {
	Conn *stele.Conn
	// SQLiteForm says that results have a value on each line, not a row.
	SQLiteForm bool
	// Names are those that skipif and onlyif match.
	Names []string
	// Unchecked, if not nil, picks queries to run without comparing their rows.
	Unchecked func(sql string) bool

	labels map[string]string
}

// Run returns the failures of the file text, each starting with its line. It
// goes on after a query fails, but not after a statement, on which the rest depends.
func (r *Runner) Run(ctx context.Context, text string) (failures []error) {
	records, err := parse(text, r.Names)
	if err != nil {
		return []error{err}
	}
	r.labels = map[string]string{}
	for _, record := range records {
		run := r.statement
		if record.isQuery {
			run = r.query
		}
		if err := run(ctx, record); err != nil {
			failures = append(failures, fmt.Errorf("line %d:\n%s\n%w", record.line, record.sql, err))
			if !record.isQuery && !record.fails {
				break
			}
		}
	}
	return failures
}

func (r *Runner) statement(ctx context.Context, record record) error {
	_, err := r.Conn.Exec(ctx, record.sql)
	switch {
	case !record.fails || errors.Is(err, fault.ErrInternal):
		return err
	case err == nil:
		return fmt.Errorf("succeeded; want an error with %q", record.words)
	case !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(record.words)):
		return fmt.Errorf("want an error with %q, got: %w", record.words, err)
	}
	return nil
}

func (r *Runner) query(ctx context.Context, record record) error {
	rows, err := r.fetch(ctx, record)
	if err != nil || r.Unchecked != nil && r.Unchecked(record.sql) {
		return err
	}
	if record.sort == "rowsort" {
		slices.SortFunc(rows, slices.Compare)
	}
	values := slices.Concat(rows...)
	if record.sort == "valuesort" {
		slices.Sort(values)
	}
	digest := hash(values)
	if first, seen := r.labels[record.label]; seen && first != digest {
		return fmt.Errorf("the rows differ from those of the first query labelled %s", record.label)
	} else if record.label != "" {
		r.labels[record.label] = digest
		if len(record.want) == 0 {
			return nil
		}
	}
	got := values
	switch {
	case len(record.want) == 1 && strings.Contains(record.want[0], " values hashing to "):
		got = []string{digest}
	case !r.SQLiteForm && record.sort != "valuesort":
		got = make([]string, len(rows))
		for i, row := range rows {
			got[i] = strings.Join(row, " | ")
		}
	}
	if !slices.Equal(got, record.want) {
		return fmt.Errorf("got:\n%s\nwant:\n%s", opening(got), opening(record.want))
	}
	return nil
}

func hash(values []string) string {
	var text []byte
	for _, value := range values {
		text = append(append(text, value...), '\n')
	}
	return fmt.Sprintf("%d values hashing to %x", len(values), md5.Sum(text))
}

func opening(lines []string) string {
	const shown = 40
	if len(lines) > shown {
		lines = append(lines[:shown:shown], fmt.Sprintf("and %d more lines", len(lines)-shown))
	}
	return strings.Join(lines, "\n")
}

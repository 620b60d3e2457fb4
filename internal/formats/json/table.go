// Package json reads JSON objects into vectors, an object a row and a key a column.
//
// The objects may stand one a line, follow each other in any layout, or fill an
// array. A chunker, one worker at a time, cuts the text after whole objects.
// Then, on all workers, a parser checks each object and notes where its values
// are, and package cell converts them column by column. Numbers stay text until
// then, so none passes through a float on its way to an exact type.
package json

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// Options say how files are written. Whatever is left zero is detected.
type Options struct {
	Encoding                    stream.Encoding
	DateFormat, TimestampFormat *cell.Format
	// NullString is a string that stands for NULL.
	NullString *string
	// Target is the columns that the rows will fill, if they are known.
	Target []input.Column
	// Workers read the files if Open must see every key.
	Workers flow.Workers
	Log     *input.Log
}

// A Table is JSON files read as one.
type Table struct {
	opts       Options
	files      []*file
	chunkBytes int

	names []string
	// columns has the place among names of each key that was matched.
	columns map[string]int
	// loose has the target's columns by their loose spelling, for keys that come later.
	loose  map[string]int
	survey *cell.Survey
	// tallies is set if every row has been seen.
	tallies []cell.Tally
}

// A file is one file with all that was learned from its start.
type file struct {
	stream.File
	layout layout
}

// Open learns the keys of the files. Without a target that takes a reading of
// every row. With one, the names are the target's, but for those with a
// default that no row has a key for.
func Open(ctx context.Context, files []input.File, opts Options) (*Table, error) {
	return open(ctx, files, opts, stream.ChunkBytes)
}

func open(ctx context.Context, files []input.File, opts Options, chunkBytes int) (*Table, error) {
	t := &Table{opts: opts, chunkBytes: chunkBytes}
	first := sample{parser: parser{nullString: opts.NullString}}
	for _, listed := range files {
		f, err := first.take(ctx, listed, opts)
		if err != nil {
			return nil, err
		}
		t.files = append(t.files, f)
	}
	keys := first.keys.names
	var tallies []cell.Tally
	if t.needsEveryKey(keys) {
		var err error
		if keys, tallies, err = t.takeCensus(ctx, opts.Workers); err != nil {
			return nil, err
		}
	}
	if err := t.name(keys, tallies != nil); err != nil {
		return nil, err
	}
	t.survey = cell.NewSurvey(t.rules(), t.names, opts.Log)
	for _, value := range first.values {
		if column := t.columnOf(first.keys.names[value.key]); column != noColumn {
			t.survey.Sample(column, value.text)
		}
	}
	t.keepTallies(keys, tallies)
	return t, nil
}

func (t *Table) rules() cell.Rules {
	return cell.Rules{Date: t.opts.DateFormat, Timestamp: t.opts.TimestampFormat, PlainNumbers: true, NoNullWords: true}
}

func (t *Table) targetNames() []string {
	names := make([]string, len(t.opts.Target))
	for i, column := range t.opts.Target {
		names[i] = column.Name
	}
	return names
}

// needsEveryKey reports whether it matters if keys come later that the first rows lack.
func (t *Table) needsEveryKey(first []string) bool {
	found := false
	for i, place := range input.Find(t.targetNames(), first) {
		if place < 0 && t.opts.Target[i].HasDefault {
			return true
		}
		found = found || place >= 0
	}
	return !found
}

// name gives each key its column. complete says that the files have no other keys.
func (t *Table) name(keys []string, complete bool) (err error) {
	name := t.files[0].Name
	if len(keys) == 0 && len(t.opts.Target) == 0 {
		return fmt.Errorf("%s is empty or has no keys, so it has no columns; create the table first", name)
	}
	t.columns, t.loose = map[string]int{}, map[string]int{}
	var given []string
	for i, place := range input.Find(t.targetNames(), keys) {
		column := t.opts.Target[i]
		if place >= 0 {
			t.columns[keys[place]] = len(given)
		} else if complete && column.HasDefault && len(keys) > 0 {
			continue
		}
		t.loose[input.Loosely(column.Name)], given = len(given), append(given, column.Name)
	}
	if len(t.opts.Target) > 0 && len(keys) > 0 && len(t.columns) == 0 {
		return fmt.Errorf("no key of %s (%s) is one of the columns to fill (%s); rename them, or select them from read_json", name, abridged(keys), abridged(t.targetNames()))
	}
	if len(t.opts.Target) == 0 {
		given = keys
		for i, key := range keys {
			t.columns[key] = i
		}
	}
	t.names, err = input.Names(name, given)
	return err
}

func abridged(names []string) string {
	const shown = 8
	if len(names) > shown {
		names = append(slices.Clip(names[:shown]), "...")
	}
	return strings.Join(names, ", ")
}

// noColumn is the column of a key that fills none.
const noColumn = -1

// columnOf returns the place among names of a key, or noColumn.
func (t *Table) columnOf(key string) int {
	column, ok := t.columns[key]
	if !ok {
		column, ok = t.loose[input.Loosely(key)]
	}
	if !ok {
		return noColumn
	}
	return column
}

// Names returns the names of the columns.
func (t *Table) Names() []string { return t.names }

// HasHeader is true: JSON always names its values.
func (t *Table) HasHeader() bool { return true }

// EstimateRows judges by the length of each file's first rows.
func (t *Table) EstimateRows() int64 { return stream.EstimateRows(t.files) }

// DetectTypes returns the first type that holds each column. It must not run beside a scan.
func (t *Table) DetectTypes(ctx context.Context, workers flow.Workers) ([]vec.Type, error) {
	if t.tallies == nil {
		keys, tallies, err := t.takeCensus(ctx, workers)
		if err != nil {
			return nil, err
		}
		t.keepTallies(keys, tallies)
	}
	return t.survey.Conclude(t.tallies), nil
}

func (t *Table) keepTallies(keys []string, tallies []cell.Tally) {
	if tallies == nil {
		return
	}
	t.tallies = make([]cell.Tally, len(t.names))
	for i, key := range keys {
		if column := t.columnOf(key); column != noColumn {
			t.tallies[column].Join(tallies[i])
		}
	}
}

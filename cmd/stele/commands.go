package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/fault"
)

const commandsHelp = `SQL ends with a semicolon, and may take several lines.

  \d  or  \dt      list tables and views
  \d NAME          list the columns of one
  \di              list indexes
  \x               switch between tables and whole values, one a line
  \rows N|all      show at most N rows of a table
  \format NAME     print rows as a table, csv or json
  \stats           switch on or off each statement's cost as JSON
  \i FILE          run the statements in FILE
  \?               show this
  \q               leave; so do exit, quit and Ctrl-D

  Tab              complete a keyword, table, column or 'path'
  Up, Ctrl-R       recall and search earlier statements
  Ctrl-C           cancel the statement that is running or being typed

To start:
  COPY trips FROM 'trips.csv';        creates the table; also Parquet, JSON
  SELECT count(*) FROM trips;
  EXPLAIN ANALYZE SELECT ...;         the plan, and what it read
  SHOW ALL;                           the settings
`

var commandNames = []string{`\d`, `\dt`, `\di`, `\x`, `\rows`, `\format`, `\stats`, `\i`, `\?`, `\q`}

// errQuit ends all scripts, and is no failure.
var errQuit = errors.New("quit")

// maxIncludes stops a file that includes itself.
const maxIncludes = 32

func (s *shell) runCommand(ctx context.Context, stmt statement) error {
	line := strings.TrimRight(stmt.text, "; \t\r\n")
	name := strings.Fields(line)[0]
	err := s.command(ctx, name, strings.TrimSpace(line[len(name):]))
	if placed, ok := errors.AsType[*fault.SQLError](err); ok {
		err = placed.Err // its place is in text that nobody typed
	}
	if err == nil {
		return s.view.out.Flush()
	}
	if stmt.file != "" && name != `\i` {
		return fmt.Errorf("%s, line %d: %w", stmt.file, stmt.lines+1, err)
	}
	return err
}

func (s *shell) command(ctx context.Context, name, arg string) error {
	switch name {
	case `\d`, `\d+`, `\dt`, `\dt+`:
		if arg == "" {
			return s.list(ctx, "SHOW TABLES")
		}
		return s.list(ctx, "DESCRIBE "+arg)
	case `\di`:
		return s.list(ctx, "SHOW INDEXES "+arg)
	case `\x`:
		return s.toggle(&s.view.expanded, "Whole values, one a line:", arg)
	case `\stats`:
		return s.toggle(&s.stats, "Costs as JSON:", arg)
	case `\rows`:
		return s.setMaxRows(arg)
	case `\format`:
		if formats[arg] == nil {
			return errors.New(`\format takes table, csv or json`)
		}
		s.format = arg
		return nil
	case `\i`:
		return s.include(ctx, strings.Trim(arg, `'"`))
	case `\?`, `\h`, `\help`:
		say(s.view.out, "%s", commandsHelp)
		return nil
	case `\q`, `\quit`:
		return errQuit
	case `\copy`:
		return errors.New(`COPY reads and writes files here already: leave out the backslash, and end with a semicolon`)
	}
	return fmt.Errorf(`%s is no command; \? lists them`, name)
}

// shortLabels let the lists of the catalog fit 80 columns.
var shortLabels = map[string]string{
	"table_name": "table", "table_type": "type", "primary_index": "primary index", "number_of_rows": "rows",
	"compressed_bytes": "bytes", "number_of_tablets": "tablets", "fragmentation": "deleted %",
	"column_name": "column", "data_type": "type", "is_nullable": "nullable", "column_default": "default",
	"is_in_primary_index": "primary index", "is_in_partition_expr": "partition",
	"index_name": "index", "index_type": "type", "index_definition": "definition", "index_compressed_size": "bytes",
}

// list runs a statement about the catalog, and shows all its rows.
func (s *shell) list(ctx context.Context, text string) error {
	defer func(before view) { s.view = before }(s.view)
	s.view.labels, s.view.maxRows = shortLabels, 0
	return s.execute(ctx, text)
}

func (s *shell) toggle(setting *bool, label, arg string) error {
	if arg != "" && arg != "on" && arg != "off" {
		return fmt.Errorf("the choices are on and off, not %q", arg)
	}
	*setting = arg == "on" || arg == "" && !*setting
	if isTerminal(s.stderr) {
		state := "off"
		if *setting {
			state = "on"
		}
		say(s.stderr, "%s %s\n", label, state)
	}
	return nil
}

func (s *shell) setMaxRows(arg string) error {
	n, err := strconv.Atoi(arg)
	if arg != "all" && (err != nil || n < 1) {
		return errors.New(`\rows takes a number above 0, or all`)
	}
	s.view.maxRows = n
	return nil
}

func (s *shell) include(ctx context.Context, path string) error {
	switch {
	case path == "" || path == "-":
		return errors.New(`\i takes the name of a file`)
	case s.depth == maxIncludes:
		return fmt.Errorf(`%s: \i is nested %d deep; does the file include itself?`, path, maxIncludes)
	}
	scripts, closeFiles, err := openScripts([]input{{isFile: true, value: path}}, nil)
	defer closeFiles()
	if err != nil {
		return err
	}
	s.depth++
	defer func(echo bool) { s.depth, s.echo = s.depth-1, echo }(s.echo)
	return s.runScripts(ctx, scripts)
}

// Command stele is the shell: it runs SQL from its arguments, files or
// standard input, and checks databases for damage. docs/shell.md is its manual.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql"
)

// The exit codes.
const (
	exitOK = iota
	exitFailed
	exitUsage
	exitCancelled = 130 // as if killed by SIGINT
)

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// A command is what the arguments ask for.
type command struct {
	version  bool
	check    bool
	location string
	backupTo string
	inputs   []input
	format   string
	stats    bool
	readOnly bool
}

// An input is the SQL of a -c, or the path of a -f.
type input struct {
	isFile bool
	value  string
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if len(args) > 0 && args[0] == "serve" {
		return runServe(args[1:], stdout, stderr)
	}
	var cmd command
	flags := cmd.flags()
	err := cmd.parse(flags, args)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		say(stdout, "%s%s%s", usage, flagUsages(flags), examples)
		return exitOK
	case err != nil:
		say(stderr, "stele: %v\nRun stele --help for the usage.\n", err)
		return exitUsage
	case cmd.version:
		say(stdout, "%s\n", versionLine())
	case cmd.backupTo != "":
		err = backup(cmd.location, cmd.backupTo, stdout)
	case cmd.check:
		err = check(cmd.location, stdout, stderr)
	default:
		err = runShell(&cmd, stdin, stdout, stderr)
	}
	if err == nil {
		return exitOK
	}
	if report(stderr, err); errors.Is(err, errCancelled) {
		return exitCancelled
	}
	return exitFailed
}

// newFlagSet returns a set that prints nothing itself, and lists its flags as they are declared.
func newFlagSet(name string) *pflag.FlagSet {
	flags := pflag.NewFlagSet(name, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.SortFlags = false
	return flags
}

func (c *command) flags() *pflag.FlagSet {
	flags := newFlagSet("stele")
	add := func(isFile bool) func(string) error {
		return func(value string) error {
			c.inputs = append(c.inputs, input{isFile, value})
			return nil
		}
	}
	flags.FuncP("command", "c", "run `SQL`; -c and -f run in the order given", add(false))
	flags.FuncP("file", "f", "run the statements in `FILE`; - is standard input", add(true))
	flags.StringVar(&c.format, "format", "table", "print rows as `NAME`: table (the default), csv or json")
	flags.BoolVar(&c.stats, "stats", false, "print each statement's cost on standard error, as JSON")
	flags.BoolVar(&c.readOnly, "read-only", false, "refuse every write")
	flags.BoolVar(&c.version, "version", false, "print the version")
	return flags
}

func (c *command) parse(flags *pflag.FlagSet, args []string) error {
	if err := flags.Parse(args); err != nil {
		return err
	}
	words := flags.Args()
	// Neither word is likely to be meant as a directory to create.
	if len(words) > 0 && words[0] == "help" {
		return pflag.ErrHelp
	}
	c.version = c.version || len(words) > 0 && words[0] == "version"
	if len(words) > 0 && words[0] == "backup" {
		return c.parseBackup(words[1:])
	}
	if c.check = len(words) > 0 && words[0] == "check"; c.check {
		words = words[1:]
	}
	if len(words) > 0 {
		c.location = words[0]
	}
	switch {
	case len(words) > 1:
		return fmt.Errorf("%q is no command, and there can be only one location; SQL goes after -c", words[0])
	case c.check && c.location == "":
		return errors.New("check needs a location")
	case c.check && len(c.inputs) > 0:
		return errors.New("check runs no SQL; leave out -c and -f")
	case formats[c.format] == nil:
		return fmt.Errorf("--format must be table, csv or json, not %q", c.format)
	}
	return vetLocation(c.location)
}

// vetLocation catches what other shells take in a location's place, before a directory is made of it.
func vetLocation(location string) error {
	info, err := os.Stat(location)
	word, _, several := strings.Cut(location, " ")
	switch {
	case err != nil && several && slices.Contains(statementWords, strings.ToUpper(word)):
		return fmt.Errorf("%.40q looks like SQL, which goes after -c; for a directory of that name, put ./ before it", location)
	case err == nil && info.Mode().IsRegular():
		return fmt.Errorf("%s is a file, and a database is a directory; run a script with -f, or load data with -c \"COPY t FROM '%[1]s'\"", location)
	}
	return nil
}

func check(location string, stdout, stderr io.Writer) error {
	checkup, err := sql.Check(context.Background(), location, settings.Values{})
	for _, damage := range checkup.Damage {
		report(stderr, damage)
	}
	switch {
	case err != nil:
		return err
	case len(checkup.Damage) > 0:
		return fmt.Errorf("%d of %s damaged", len(checkup.Damage), plural(checkup.Tablets, "tablet"))
	}
	_, err = fmt.Fprintf(stdout, "ok: %s, %s, %s\n", plural(checkup.Tables, "table"), plural(checkup.Tablets, "tablet"), plural(checkup.Rows, "row"))
	return err
}

// say writes a message whose loss could be reported nowhere.
func say(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

func plural[T int | int64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

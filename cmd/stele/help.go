package main

import (
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/pflag"
)

const usage = `Stele is an embedded columnar SQL database. This is its shell.

Usage:
  stele [LOCATION] [-c SQL]... [-f FILE]... [flags]   run SQL, or prompt for it
  stele serve LOCATION [flags]    serve SQL, InfluxDB writes and a console
  stele check LOCATION            verify every checksum, sort order and index
  stele backup LOCATION DEST      copy a database, while others write to it

LOCATION is a directory or s3://bucket/prefix, and is created if need be.
Without one the database is in memory. With no -c or -f, statements come from
standard input. At the prompt, \? is help. serve has a --help of its own.

Flags:
`

const examples = `
Examples:
  stele data -c "COPY trips FROM 'trips.csv'"
  stele data --format csv -c "SELECT city, count(*) FROM trips GROUP BY city"
  gunzip -c more.csv.gz | stele data -c "COPY trips FROM STDIN"
  stele -c "SELECT * FROM read_parquet('logs/*.parquet') LIMIT 10"

The exit code is 1 if a statement fails, and 2 if the arguments are wrong.
`

// flagUsages is flags.FlagUsages without its "[=true|false]" after each switch.
func flagUsages(flags *pflag.FlagSet) string {
	var lines strings.Builder
	flags.VisitAll(func(flag *pflag.Flag) {
		value, meaning := pflag.UnquoteUsage(flag)
		short := "   "
		if flag.Shorthand != "" {
			short = "-" + flag.Shorthand + ","
		}
		if flag.NoOptDefVal != "" {
			value = ""
		}
		say(&lines, "  %s %-16s%s\n", short, "--"+flag.Name+" "+value, meaning)
	})
	return lines.String()
}

// version returns the module's version, which for a build between releases names the commit.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "v0.0.0-devel"
}

func versionLine() string {
	return "stele " + version() + " (" + runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH + ")"
}

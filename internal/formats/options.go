package formats

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"unicode/utf8"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// A Type is a file format.
type Type uint8

// The formats. Auto tells them apart by each file's first bytes.
const (
	Auto Type = iota
	CSV
	Parquet
	JSON
)

// String returns the format's name as the TYPE option takes it.
func (t Type) String() string { return [...]string{"AUTO", "CSV", "PARQUET", "JSON"}[t] }

// Options say how to read files. Whatever is left zero is detected.
type Options struct {
	Type Type
	// Pattern keeps the files whose name, or path below the folder, matches this glob.
	Pattern string

	Header    *bool
	Delimiter byte
	Quote     byte
	// NoQuote makes every quote an ordinary character.
	NoQuote bool
	Escape  byte
	// NullString is a second spelling of NULL, beside the empty field.
	NullString *string
	TextOptions

	// Target is the columns that COPY fills, in order, if its table exists.
	// They help to tell a header from a first row.
	Target []Column
	// Allow, if set, may refuse each file before it is opened. It is given a
	// URL, or an absolute path without symbolic links.
	Allow func(path string) error
	// AllowWrite is the same for the ERROR_FILE.
	AllowWrite func(path string) error
	Keys       *bucket.Credentials
	Buckets    *Buckets
	// Memory, if set, counts what is fetched ahead from a bucket.
	Memory *mem.Account

	Shard Shard
	// OnlyNew passes over the files for which Loaded holds, by their IDs.
	OnlyNew bool
	Loaded  func(id string) bool
	// MayBeEmpty makes a folder without files a table without rows.
	MayBeEmpty bool
}

var setters = []struct {
	name string
	set  func(o *Options, value vec.Value) error
}{
	{"TYPE", (*Options).setType},
	{"PATTERN", (*Options).setPattern},
	{"SHARD", (*Options).setShard},
	{"ONLY_NEW_FILES", func(o *Options, v vec.Value) error { return setTruth(&o.OnlyNew, v) }},
	{"COMPRESSION", func(_ *Options, v vec.Value) error { return checkCompression(v) }},
	{"HEADER", (*Options).setHeader},
	{"DELIMITER", func(o *Options, v vec.Value) error { return setCharacter(&o.Delimiter, v) }},
	{"QUOTE", (*Options).setQuote},
	{"ESCAPE", func(o *Options, v vec.Value) error { return setCharacter(&o.Escape, v) }},
	{"NULL_STRING", (*Options).setNullString},
	{"DECIMAL_SEPARATOR", (*Options).setDecimalSeparator},
	{"DATE_FORMAT", func(o *Options, v vec.Value) error { return setFormat(&o.DateFormat, v) }},
	{"TIMESTAMP_FORMAT", func(o *Options, v vec.Value) error { return setFormat(&o.TimestampFormat, v) }},
	{"ENCODING", (*Options).setEncoding},
	{"SKIP", (*Options).setSkip},
	{"MAX_ERRORS_PER_FILE", (*Options).setMaxErrors},
	{"ERROR_FILE", (*Options).setErrorFile},
}

// Set sets the option that SQL calls name, in any letter case.
func (o *Options) Set(name string, value vec.Value) error {
	name = OptionName(name)
	if isKey, err := setKey(&o.Keys, name, value); isKey {
		return err
	}
	var known []string
	for _, option := range setters {
		if option.name != name {
			known = append(known, option.name)
			continue
		}
		if value.Null {
			return fmt.Errorf("option %s cannot be NULL", name)
		}
		if err := option.set(o, value); err != nil {
			return fmt.Errorf("option %s %w", name, err)
		}
		return nil
	}
	return fmt.Errorf("unknown option %s; the options are %s", name, strings.Join(append(known, "CREDENTIALS"), ", "))
}

func (o *Options) setType(value vec.Value) error {
	switch strings.ToUpper(value.Str) {
	case "AUTO":
		o.Type = Auto
	case "CSV":
		o.Type = CSV
	case "TSV":
		o.Type = CSV
		if o.Delimiter == 0 {
			o.Delimiter = '\t'
		}
	case "PARQUET":
		o.Type = Parquet
	case "JSON", "JSONL", "NDJSON":
		o.Type = JSON
	default:
		return fmt.Errorf("must be CSV, TSV, JSON or PARQUET; %q is not supported", value.Str)
	}
	return nil
}

func (o *Options) setPattern(value vec.Value) error {
	if _, err := path.Match(value.Str, ""); err != nil || value.Str == "" {
		return errors.New("must be a glob in quotes, such as '*.csv'")
	}
	o.Pattern = value.Str
	return nil
}

func (o *Options) setHeader(value vec.Value) error {
	o.Header = new(bool)
	return setTruth(o.Header, value)
}

func (o *Options) setQuote(value vec.Value) error {
	if o.NoQuote = value.Type.IsBytes() && value.Str == ""; o.NoQuote {
		return nil
	}
	return setCharacter(&o.Quote, value)
}

func (o *Options) setNullString(value vec.Value) error {
	if !value.Type.IsBytes() {
		return errors.New("must be text in quotes, such as 'NA'")
	}
	o.NullString = &value.Str
	return nil
}

func setCharacter(dst *byte, value vec.Value) error {
	s := value.Str
	if s == `\t` {
		s = "\t"
	}
	if len(s) != 1 || s[0] == 0 || s[0] >= utf8.RuneSelf || s[0] == '\n' || s[0] == '\r' {
		return errors.New(`must be one ASCII character in quotes, other than a line end; '\t' is a tab`)
	}
	*dst = s[0]
	return nil
}

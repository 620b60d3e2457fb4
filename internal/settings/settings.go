// Package settings holds the one table of settings behind Options, the
// driver's DSN, SET and SHOW.
package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/text"
)

// Values has the fields of stele.Options, so that each converts to the other.
// A zero field stands for the default until Complete fills it.
type Values struct {
	MemoryLimit               int64
	Threads                   int
	DisableAutoMerge          bool
	ReadOnly                  bool
	FileAccess                []string
	CacheDir                  string
	CacheSize                 int64
	MaxStaleness              time.Duration
	Tenant                    string
	MaxRCU                    int64
	DisablePruning            bool
	DisableAggregatingIndexes bool
	Logger                    *slog.Logger
	OnUsage                   func(UsageEvent)
	Clock                     func() time.Time
}

// maxThreads keeps a slip of the finger from making a worker's state a million times over.
const maxThreads = 1024

// Complete checks v and returns it with the defaults filled in and the
// folders of FileAccess resolved.
func (v Values) Complete() (Values, error) {
	switch {
	case v.MemoryLimit < 0:
		return v, errors.New("memory_limit must not be negative; 0 is the default")
	case v.Threads < 0 || v.Threads > maxThreads:
		return v, fmt.Errorf("threads must be from 1 to %d; 0 is the default", maxThreads)
	case v.MaxStaleness < 0:
		return v, errors.New("max_staleness must not be negative; 0 sees every commit")
	case v.MaxRCU < 0:
		return v, errors.New("max_rcu must not be negative; 0 is no cap")
	}
	if v.MemoryLimit == 0 {
		v.MemoryLimit = availableMemory() / 4
	}
	if v.Threads == 0 {
		v.Threads = runtime.GOMAXPROCS(0)
	}
	if err := v.completeCache(); err != nil {
		return v, err
	}
	if v.Tenant == "" {
		v.Tenant = "default"
	}
	if v.Logger == nil {
		v.Logger = slog.New(slog.DiscardHandler)
	}
	var err error
	v.FileAccess, err = resolveAll(v.FileAccess)
	return v, err
}

// A Scope says when a setting can change, and for whom.
type Scope string

// The scopes, as SHOW ALL prints them.
const (
	AtOpen     Scope = "open"
	Database   Scope = "database"
	Connection Scope = "connection"
)

// A Setting is one field of Values under its name in SQL.
type Setting struct {
	Name  string
	Scope Scope
	parse func(v *Values, value string) error
	// Show returns the value in v as text.
	Show func(v *Values) string
	// Copy gives dst the value in src.
	Copy func(dst, src *Values)
}

// All is every setting.
var All = []Setting{
	define("memory_limit", Database, func(v *Values) *int64 { return &v.MemoryLimit }, mem.ParseSize, mem.FormatSize),
	define("threads", Database, func(v *Values) *int { return &v.Threads }, parseThreads, strconv.Itoa),
	define("auto_merge", Database, func(v *Values) *bool { return &v.DisableAutoMerge }, parseNegated, showNegated),
	define("max_staleness", Database, func(v *Values) *time.Duration { return &v.MaxStaleness }, parseStaleness, time.Duration.String),
	define("read_only", AtOpen, func(v *Values) *bool { return &v.ReadOnly }, parseBool, strconv.FormatBool),
	{Name: "file_access", Scope: AtOpen, parse: addFileAccess, Show: showFileAccess},
	define("cache_dir", AtOpen, func(v *Values) *string { return &v.CacheDir }, parseCacheDir, showCacheDir),
	define("cache_size", AtOpen, func(v *Values) *int64 { return &v.CacheSize }, parseCacheSize, showCacheSize),
	define("tenant", Connection, func(v *Values) *string { return &v.Tenant }, parseTenant, strings.Clone),
	define("max_rcu", Connection, func(v *Values) *int64 { return &v.MaxRCU }, parseCap, showCap),
	define("use_pruning", Connection, func(v *Values) *bool { return &v.DisablePruning }, parseNegated, showNegated),
	define("use_aggregating_indexes", Connection, func(v *Values) *bool { return &v.DisableAggregatingIndexes }, parseNegated, showNegated),
}

func define[T any](name string, scope Scope, field func(*Values) *T, parse func(string) (T, error), show func(T) string) Setting {
	return Setting{
		Name:  name,
		Scope: scope,
		parse: func(v *Values, value string) error {
			parsed, err := parse(value)
			if err == nil {
				*field(v) = parsed
			}
			return err
		},
		Show: func(v *Values) string { return show(*field(v)) },
		Copy: func(dst, src *Values) { *field(dst) = *field(src) },
	}
}

// Find returns the setting of a name in any letter case.
func Find(name string) (*Setting, error) {
	if i := slices.IndexFunc(All, func(s Setting) bool { return strings.EqualFold(s.Name, name) }); i >= 0 {
		return &All[i], nil
	}
	names := make([]string, len(All))
	for i := range All {
		names[i] = All[i].Name
	}
	return nil, fmt.Errorf("there is no setting %q%s", name, fault.Suggest(name, names))
}

// Set gives the setting a value in v, or fails and leaves v as it was.
func (s *Setting) Set(v *Values, value string) error {
	if err := s.parse(v, value); err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	return nil
}

func parseBool(value string) (bool, error) {
	b, err := text.ParseBool([]byte(value))
	if err != nil {
		return false, fmt.Errorf("%q is neither true nor false", value)
	}
	return b, nil
}

func parseNegated(value string) (bool, error) {
	b, err := parseBool(value)
	return !b, err
}

func showNegated(b bool) string { return strconv.FormatBool(!b) }

func parseThreads(value string) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < 1 || n > maxThreads {
		return 0, fmt.Errorf("%q is not a number from 1 to %d", value, maxThreads)
	}
	return n, nil
}

func parseTenant(value string) (string, error) {
	if value == "" {
		return "", errors.New("the name must not be empty")
	}
	return strings.Clone(value), nil
}

func parseCap(value string) (int64, error) {
	if strings.EqualFold(value, "none") {
		return 0, nil
	}
	n, err := strconv.ParseInt(value, 10, 64)
	if err != nil || n < 0 {
		return 0, fmt.Errorf("%q is not a number from 1 to %d; 0 or none lifts the cap", value, int64(math.MaxInt64))
	}
	return n, nil
}

func showCap(n int64) string {
	if n == 0 {
		return "none"
	}
	return strconv.FormatInt(n, 10)
}

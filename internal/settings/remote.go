package settings

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/steledb/stele/internal/mem"
)

// NoCache is the CacheSize that turns the disk cache off.
const NoCache = -1

// completeCache takes the default size from the environment, which is how the command sets it.
func (v *Values) completeCache() (err error) {
	if v.CacheSize != 0 {
		return nil
	}
	if v.CacheSize, err = parseCacheSize(cmp.Or(os.Getenv("STELE_CACHE_SIZE"), "10GB")); err != nil {
		return fmt.Errorf("STELE_CACHE_SIZE: %w", err)
	}
	return nil
}

func parseCacheDir(value string) (string, error) { return strings.Clone(value), nil }

func showCacheDir(dir string) string { return cmp.Or(dir, "default") }

func parseCacheSize(value string) (int64, error) {
	if value == "0" || strings.EqualFold(value, "none") {
		return NoCache, nil
	}
	return mem.ParseSize(value)
}

func showCacheSize(size int64) string {
	if size < 0 {
		return "none"
	}
	return mem.FormatSize(size)
}

// spelledUnits turns the units of an SQL interval into Go's.
var spelledUnits = strings.NewReplacer(" ", "", "milliseconds", "ms", "millisecond", "ms", "seconds", "s", "second", "s",
	"minutes", "m", "minute", "m", "min", "m", "hours", "h", "hour", "h")

func parseStaleness(value string) (time.Duration, error) {
	d, err := time.ParseDuration(spelledUnits.Replace(strings.ToLower(value)))
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a time; write it like '500ms' or '10s', or 0 to see every commit", value)
	}
	return d, nil
}

package settings

import (
	"fmt"
	"strings"
	"time"

	"github.com/steledb/stele/internal/mem"
)

// NoCache is the CacheSize that turns the disk cache off.
const NoCache = -1

const defaultCacheSize = 10 << 30

func parseCacheDir(value string) (string, error) { return strings.Clone(value), nil }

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

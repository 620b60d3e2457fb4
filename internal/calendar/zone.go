package calendar

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"
)

// A Zone converts between UTC and the clocks of one place. It remembers the
// period of the last instant that it saw, so it serves one goroutine.
type Zone struct {
	location *time.Location
	from, to int64 // the seconds, since 1970, in which offset holds
	offset   int64
}

// abbreviations name fixed offsets, in hours, where the system's database has none.
var abbreviations = map[string]int{
	"UTC": 0, "GMT": 0, "Z": 0, "ZULU": 0, "WET": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9,
	"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10,
}

// locations holds the zones that were read from the system's database.
var locations sync.Map

// LoadZone returns the zone with a name such as Europe/Oslo or PST, or an
// offset such as UTC+3, which counts westward as in POSIX and PostgreSQL.
func LoadZone(name string) (Zone, error) {
	if location, ok := locations.Load(name); ok {
		return Zone{location: location.(*time.Location)}, nil
	}
	upper := strings.ToUpper(name)
	if hours, ok := abbreviations[upper]; ok {
		return fixedZone(int64(hours) * Hour), nil
	}
	if west, ok := posixOffset(upper); ok {
		return fixedZone(-west), nil
	}
	// The empty name and Local are package time's own, and the host's zone must not leak in.
	if name != "" && upper != "LOCAL" && upper != "LOCALTIME" && !strings.Contains(name, ".") && !strings.Contains(name, "//") {
		for _, spelling := range []string{name, capitalize(name)} {
			if location, err := time.LoadLocation(spelling); err == nil {
				locations.Store(strings.Clone(spelling), location)
				return Zone{location: location}, nil
			}
		}
	}
	return Zone{}, fmt.Errorf("unknown time zone %.60q; use a name such as 'Europe/Oslo' or 'UTC'", name)
}

func fixedZone(offset int64) Zone {
	return Zone{from: math.MinInt64, to: math.MaxInt64, offset: offset}
}

func posixOffset(name string) (int64, bool) {
	name = strings.TrimPrefix(strings.TrimPrefix(name, "UTC"), "GMT")
	hourText, minuteText, hasMinutes := strings.Cut(name, ":")
	if !hasMinutes {
		minuteText = "0"
	}
	hours, hourErr := strconv.ParseInt(hourText, 10, 8)
	minutes, minuteErr := strconv.ParseUint(minuteText, 10, 8)
	if hourErr != nil || minuteErr != nil || hours < -23 || hours > 23 || minutes > 59 {
		return 0, false
	}
	if name[0] == '-' {
		return hours*Hour - int64(minutes)*Minute, true
	}
	return hours*Hour + int64(minutes)*Minute, true
}

// capitalize spells america/new_york as the database does.
func capitalize(name string) string {
	b := []byte(strings.ToLower(name))
	for i, c := range b {
		if c >= 'a' && c <= 'z' && (i == 0 || b[i-1] == '/' || b[i-1] == '_') {
			b[i] -= 'a' - 'A'
		}
	}
	return string(b)
}

// Offset returns how far the zone's clocks are ahead of UTC at an instant.
func (z *Zone) Offset(utc int64) int64 { return z.offsetAt(FloorDiv(utc, Second)) }

func (z *Zone) offsetAt(second int64) int64 {
	if second >= z.from && second < z.to {
		return z.offset
	}
	t := time.Unix(second, 0).In(z.location)
	_, offset := t.Zone()
	z.from, z.to, z.offset = math.MinInt64, math.MaxInt64, int64(offset)*Second
	start, end := t.ZoneBounds()
	if !start.IsZero() {
		z.from = start.Unix()
	}
	if !end.IsZero() {
		z.to = end.Unix()
	}
	return z.offset
}

// LocalOffset returns the offset of a time read from the zone's clocks. As in
// PostgreSQL, a time that the clocks skip takes the offset from before the
// change, and one that they show twice takes that from after it.
func (z *Zone) LocalOffset(local int64) int64 {
	const day = Day / Second
	second := FloorDiv(local, Second)
	after := z.offsetAt(second + day)
	if z.offsetAt(second-after/Second) == after {
		return after
	}
	return z.offsetAt(second - day)
}

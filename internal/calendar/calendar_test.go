package calendar

import (
	"testing"
	"time"

	"github.com/steledb/stele/internal/vec"
)

func TestAgreesWithPackageTime(t *testing.T) {
	check := func(days int64) {
		at := time.Unix(days*86400, 0).UTC()
		year, month, day := Civil(days)
		isoYear, week := ISOWeek(days)
		wantYear, wantWeek := at.ISOWeek()
		got := [...]int64{year, month, day, isoYear, week, YearDay(days), (Weekday(days) + 1) % 7, Days(year, month, day), MonthDays(year, month)}
		want := [...]int64{
			int64(at.Year()), int64(at.Month()), int64(at.Day()), int64(wantYear), int64(wantWeek), int64(at.YearDay()), int64(at.Weekday()),
			days, int64(time.Date(at.Year(), at.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()),
		}
		if got != want {
			t.Fatalf("day %d: got %v, want %v", days, got, want)
		}
	}
	for days := int64(-daysPerEra / 2); days < daysPerEra/2+400; days++ {
		check(days)
	}
	for days := int64(vec.MinDate); days <= vec.MaxDate; days += 4999 {
		check(days)
	}
	check(vec.MaxDate)
}

func TestZoneAtClockChanges(t *testing.T) {
	zone, err := LoadZone("america/new_york")
	if err != nil {
		t.Skip("the system has no zone database")
	}
	for _, c := range []struct{ month, day, minutes, offset int64 }{
		{3, 11, 90, -5}, {3, 11, 150, -5}, {3, 11, 180, -4}, {11, 4, 59, -4}, {11, 4, 90, -5}, {7, 1, 0, -4},
	} {
		if got := zone.LocalOffset(Days(2018, c.month, c.day)*Day + c.minutes*Minute); got != c.offset*Hour {
			t.Errorf("%+v: got %d hours", c, got/Hour)
		}
	}
}

func TestZoneNames(t *testing.T) {
	for name, want := range map[string]int64{"utc": 0, "PST": -8 * Hour, "UTC+3": -3 * Hour, "-00:30": 30 * Minute} {
		if zone, err := LoadZone(name); err != nil || zone.Offset(0) != want {
			t.Errorf("%s: got %v, %v", name, zone, err)
		}
	}
	for _, name := range []string{"", "Local", "Mars/Olympus", "../zone", "UTC+99"} {
		if _, err := LoadZone(name); err == nil {
			t.Errorf("%q was accepted", name)
		}
	}
}

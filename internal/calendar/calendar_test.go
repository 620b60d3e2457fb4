package calendar

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/steledb/stele/internal/vec"

	"github.com/steledb/stele/internal/simd"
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

func TestDivideDownAgreesWithFloorDiv(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		divisor := max(r.Int64()>>r.UintN(63), 1)
		if r.IntN(4) == 0 {
			divisor = max(1<<r.UintN(63)+r.Int64N(3)-1, 1)
		}
		last := math.MaxInt64 / divisor * divisor
		src := []int64{0, -1, divisor, divisor - 1, -divisor, last, last - 1, -last, -last - 1, math.MinInt64, math.MaxInt64, int64(r.Uint64())}
		dst := make([]int64, len(src))
		simd.DivideDown(dst, src, divisor, math.MinInt64, math.MaxInt64)
		for i, n := range src {
			if want := new(big.Int).Div(big.NewInt(n), big.NewInt(divisor)).Int64(); dst[i] != want || FloorDiv(n, divisor) != want {
				t.Fatalf("%d / %d: got %d and %d, want %d", n, divisor, dst[i], FloorDiv(n, divisor), want)
			}
		}
	}
}

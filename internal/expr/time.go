package expr

import (
	"fmt"
	"math"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

func timeFuncs() []Func {
	zone := []int{0}
	return []Func{
		{Name: "now", takes: returns(timestampTZ), traits: total | stable, kernel: func(*vec.Vector, []*vec.Vector) error {
			return fmt.Errorf("%w: now() has no value outside a statement", fault.ErrInternal)
		}},
		{Name: "current_date", takes: unchecked(0), expand: func([]*Expr) (*Expr, error) { return nowAs(date), nil }},
		{Name: "localtimestamp", takes: unchecked(0), expand: func([]*Expr) (*Expr, error) { return nowAs(timestamp), nil }},
		{Name: "make_date", takes: returns(date, bigint, bigint, bigint), kernel: computing(makeDate)},
		{Name: "make_timestamp", takes: returns(timestamp, bigint, bigint, bigint, bigint, bigint, double), kernel: computing(makeTimestamp)},
		{Name: "make_timestamptz", takes: returns(timestampTZ, bigint, bigint, bigint, bigint, bigint, double), kernel: computing(makeTimestamp)},
		{Name: "to_timestamp", takes: returns(timestampTZ, double), kernel: computing(fromEpoch), rises: risesIn(0)},
		{Name: "date_add", takes: unchecked(2), expand: func(args []*Expr) (*Expr, error) { return Call("+", args...) }},
		{Name: "date_add", takes: returns(timestamp, varchar, bigint, timestamp), expand: addUnits},
		{Name: "date_add", takes: returns(timestampTZ, varchar, bigint, timestampTZ), expand: addUnits},
		{Name: "timezone", takes: localTime, configure: rezoner, settings: zone},
		{Name: "timezone", takes: returns(timestamp, varchar, timestampTZ), configure: rezoner, settings: zone},
	}
}

func nowAs(t vec.Type) *Expr {
	return castNode(&Expr{Op: OpCall, Type: timestampTZ, Func: forms["now"][0]}, t)
}

func makeDate(r row) (int64, error) {
	year := r.word(0)
	days, ok := calendar.Date(year+bit(year < 0), r.word(1), r.word(2))
	if !ok || year == 0 {
		return 0, fmt.Errorf("year %d, month %d, day %d is out of range for DATE", year, r.word(1), r.word(2))
	}
	return days, nil
}

func makeTimestamp(r row) (int64, error) {
	days, err := makeDate(r)
	if err != nil {
		return 0, err
	}
	hour, minute, second := r.word(3), r.word(4), r.float(5)
	clock := hour*calendar.Hour + minute*calendar.Minute + int64(math.RoundToEven(second*calendar.Second))
	micros, ok := calendar.Add(days*calendar.Day, vec.Span{Micros: clock})
	if inDay := uint64(hour) <= 24 && uint64(minute) < 60 && second >= 0 && second <= 60 && clock <= calendar.Day; !ok || !inDay {
		return 0, fmt.Errorf("hour %d, minute %d, second %v is out of range for a time of day", hour, minute, second)
	}
	return micros, nil
}

func fromEpoch(r row) (int64, error) {
	whole, fraction := math.Modf(r.float(0))
	if !(whole > vec.MinTimestamp/calendar.Second && whole < vec.MaxTimestamp/calendar.Second) {
		return 0, fmt.Errorf("overflow: %v seconds since 1970 is out of range for TIMESTAMPTZ", r.float(0))
	}
	return int64(whole)*calendar.Second + int64(math.RoundToEven(fraction*calendar.Second)), nil
}

// addUnits writes date_add(unit, n, t) as t + n * CAST('1 ' || unit AS INTERVAL).
func addUnits(args []*Expr) (*Expr, error) {
	if unit := args[0]; unit.IsConst() && !unit.Value.Null {
		if _, err := findUnit(unit.Value.Str); err != nil {
			return nil, err
		}
	}
	one, err := Call("||", Const(vec.TextValue("1 ")), args[0])
	if err != nil {
		return nil, err
	}
	span, err := Call("*", castNode(one, interval), args[1])
	if err != nil {
		return nil, err
	}
	return Call("+", args[2], span)
}

// localTime is the signature of AT TIME ZONE for a time that was read from the zone's clocks.
func localTime(args []*Expr) ([]vec.Type, vec.Type, bool) {
	params, result, ok := returns(timestampTZ, varchar, timestamp)(args)
	return params, result, ok && args[1].Type.Kind == vec.Timestamp
}

func rezoner(e *Expr, settings []string) (kernel, error) {
	zone, err := calendar.LoadZone(settings[0])
	offset, sign := zone.Offset, int64(1)
	if e.Type.Kind == vec.TimestampTZ {
		offset, sign = zone.LocalOffset, -1
	}
	return func(out *vec.Vector, args []*vec.Vector) error {
		for i, micros := range args[1].Words {
			shifted, ok := addWords(micros, sign*offset(micros))
			if !ok || shifted < vec.MinTimestamp || shifted > vec.MaxTimestamp {
				return overflow(out.Type)
			}
			out.Words[i] = shifted
		}
		return nil
	}, err
}

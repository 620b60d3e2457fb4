package plan

import (
	"slices"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// overTruncated returns e over stored, which holds key, if key truncates a time
// and e needs no more of that time than is left: months from days, say. Else it returns nil.
func overTruncated(e, key, stored *expr.Expr) *expr.Expr {
	if key == nil {
		return nil
	}
	time, unit, ok := truncation(key)
	if !ok || !slices.ContainsFunc(e.Args, time.Equal) || !needsOnly(e, key, time, unit) {
		return nil
	}
	standIn, err := expr.Cast(stored, time.Type)
	if err != nil {
		return nil
	}
	return withValue(e, time, standIn)
}

// truncation returns the time that e truncates in UTC, and to what. The units
// of a named zone start at other instants, so they neither give nor follow from these.
func truncation(e *expr.Expr) (time *expr.Expr, unit calendar.Unit, ok bool) {
	switch {
	case e.Op == expr.OpCast && e.Type.Kind == vec.Date && e.Args[0].Type.IsTimestamp():
		return e.Args[0], calendar.WholeDays, true
	case e.Op == expr.OpCall && e.Func.Name == "date_trunc" && len(e.Args) == 2 && e.Args[0].IsConst():
		unit, ok = calendar.ParseUnit(e.Args[0].Value.Str)
		return e.Args[1], unit, ok && unit >= calendar.Seconds
	}
	return nil, 0, false
}

// needsOnly reports whether e, which has time as an argument, is the same throughout each unit.
func needsOnly(e, key, time *expr.Expr, unit calendar.Unit) bool {
	if _, coarser, ok := truncation(e); ok {
		return nests(unit, coarser)
	}
	switch {
	case e.Op == expr.OpCall && e.Func.Name == "extract" && len(e.Args) == 2 && e.Args[0].IsConst():
		field, ok := calendar.ParseUnit(e.Args[0].Value.Str)
		if slices.Contains([]string{"dow", "isodow", "doy"}, e.Args[0].Value.Str) {
			field, ok = calendar.WholeDays, true
		}
		return ok && field >= calendar.Minutes && nests(unit, field) // Seconds come with their fraction.
	case (e.Op == expr.OpGe || e.Op == expr.OpLt) && e.Args[1].IsConst():
		bound, err := expr.Cast(e.Args[1], time.Type)
		if err != nil {
			return false
		}
		startsUnit, err := expr.Compare(expr.OpEq, withValue(key, time, bound), e.Args[1])
		return err == nil && isTrue(startsUnit)
	}
	return false
}

// nests reports whether no inner unit lies in two outer ones.
func nests(inner, outer calendar.Unit) bool {
	return inner == outer || inner < outer && inner != calendar.Weeks && inner <= calendar.Years
}

func withValue(e, old, value *expr.Expr) *expr.Expr {
	return e.Replace(func(n *expr.Expr) *expr.Expr {
		if n.Equal(old) {
			return value
		}
		return nil
	})
}

package expr

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

var columnTypes = []vec.Type{
	boolean, vec.SmallIntType, integer, integer, bigint, vec.NumericType(12, 2), vec.NumericType(18, 9), vec.NumericType(38, 4),
	vec.RealType, double, varchar, varchar, bytea, date, timestamp, {Kind: vec.TimestampTZ, Precision: 3}, interval,
}

var columnIDs = func() (ids []ColumnID) {
	for i := range columnTypes {
		ids = append(ids, ColumnID(i))
	}
	return ids
}()

// settingWords are the arguments without which some functions only ever fail.
var settingWords = strings.Fields(`year month day hour minute second dow doy week quarter epoch century microsecond
	hex base64 escape UTC+3 Europe/Oslo g i YYYY-MM-DD FMDay,DDth_HH12:MI:SS.MS FM9,990.09 S999 a(b*) ^[^/]+/(.) \1-\& 12 2.5 2024-02-29`)

// A generator makes random expressions and batches. Wild ones are full of
// extremes; tame ones seldom fail, and reach the paths that need small bounds.
type generator struct {
	*rand.Rand
	wild bool
	made []*Expr
}

func newGenerator(seed int) *generator {
	return &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 7)), wild: seed%3 == 0}
}

func (g *generator) value(t vec.Type) vec.Value {
	small := g.Int64N(24) - 4
	switch {
	case t.IsBytes():
		var s strings.Builder
		for range vectest.Pick(g.Rand, 0, 1, 2, 3, 5, 20) {
			s.WriteString(vectest.Pick(g.Rand, "a", "a", "b", "ab", "B", " ", "/", "%", "_", "1"))
			if g.wild && g.IntN(4) == 0 {
				s.WriteString(vectest.Pick(g.Rand, "é", "Ж", "日", "𝄞"))
			}
		}
		return vec.Value{Type: t, Str: s.String()}
	case t.Kind == vec.Boolean:
		return vec.BoolValue(small%2 == 0)
	case g.wild && g.IntN(3) == 0:
		return g.extreme(t)
	case t.IsFloat():
		return vec.WordValue(t, vec.FloatWord(float64(small)/4))
	case t.Kind == vec.Interval:
		return vec.IntervalValue(vec.Span{Months: g.Int32N(3) / 2, Days: g.Int32N(3), Micros: small * calendar.Hour})
	case t.Kind == vec.Date:
		return vec.WordValue(t, 19715+small)
	case t.IsTimestamp():
		return vec.WordValue(t, (19715+small)*calendar.Day+g.Int64N(3)*g.Int64N(4e7)*1000)
	}
	return vec.WordValue(t, small*vectest.Pick(g.Rand, 1, powerOf10(int(t.Scale))))
}

func (g *generator) extreme(t vec.Type) vec.Value {
	switch v := vectest.Value(g.Rand, t); {
	case t.Kind == vec.Real:
		return vec.WordValue(t, vec.FloatWord(float64(float32(v.Float()))))
	case t.Kind == vec.Double && g.IntN(3) == 0:
		return vec.DoubleValue(math.Ldexp(g.NormFloat64(), vectest.Pick(g.Rand, 30, 53, 63, 1000)))
	case t.Kind == vec.Numeric && g.IntN(4) == 0:
		return valueOf(t, vectest.Pick(g.Rand, limitsOf(t).lo, limitsOf(t).hi))
	case t.Kind == vec.Interval && g.IntN(2) == 0:
		return vec.IntervalValue(vec.Span{Months: int32(g.Uint32()) >> g.UintN(32), Days: int32(g.Uint32()) >> g.UintN(32), Micros: int64(g.Uint64()) >> g.UintN(64)})
	case t.IsTimestamp():
		return vec.WordValue(t, v.Word-v.Word%powerOf10(6-int(t.Precision)))
	default:
		return v
	}
}

// vector returns a vector in any form. It often keeps the last one's dictionary, as a block's batches do.
func (g *generator) vector(t vec.Type, rows int, last *vec.Vector) *vec.Vector {
	v, dict := new(vec.Vector), vec.New(t)
	if g.IntN(10) == 0 {
		v.ResetConst(vectest.Pick(g.Rand, g.value(t), g.value(t), vec.NullValue(t)), rows)
		return v
	}
	if last != nil && last.Dict != nil && g.IntN(3) > 0 {
		dict = last.Dict
	} else {
		for range vectest.Pick(g.Rand, 1, 3, 12, 40) {
			dict.AppendValue(g.value(t))
		}
	}
	v.ResetDict(dict, rows)
	nulls := vectest.Pick(g.Rand, 0, 0, 0, 0, 0.05, 0.4, 0.4, 1)
	for i := range rows {
		if v.Words[i] = g.Int64N(int64(dict.Len())); g.Float64() < nulls {
			v.SetNull(i)
		}
	}
	switch g.IntN(4) {
	case 0:
		return v.Flat(new(vec.Vector)) // its views are out of order
	case 1:
		flat := vec.New(t)
		for i := range rows {
			flat.AppendValue(v.Value(i))
		}
		if t.IsOrdinal() && rows > 0 {
			flat.SetBounds(simd.MinMax(flat.Words))
		}
		return flat
	}
	return v
}

// batch fills only the columns that exprs use.
func (g *generator) batch(last *vec.Batch, exprs ...*Expr) *vec.Batch {
	b := &vec.Batch{Rows: vectest.Pick(g.Rand, 0, 1, 2, 7, 64, 70), Cols: make([]*vec.Vector, len(columnTypes))}
	for _, e := range exprs {
		e.Columns(func(id ColumnID) {
			if b.Cols[id] == nil {
				b.Cols[id] = g.vector(columnTypes[id], b.Rows, last.Cols[id])
			}
		})
	}
	return b
}

func (g *generator) leaf(t vec.Type) *Expr {
	switch id := slices.Index(columnTypes, t); {
	case g.IntN(40) == 0:
		return null(t)
	case id >= 0 && g.IntN(3) > 0:
		if id+1 < len(columnTypes) && columnTypes[id+1] == t {
			id += g.IntN(2)
		}
		return Column(ColumnID(id), t)
	case t == varchar && g.IntN(2) == 0:
		return Const(vec.Value{Str: vectest.Pick(g.Rand, settingWords...)})
	}
	return Const(g.value(t))
}

// operand returns a new leaf or an earlier expression, often of about the type near.
func (g *generator) operand(near vec.Type) *Expr {
	if g.IntN(2) == 0 {
		near = vectest.Pick(g.Rand, vectest.Pick(g.Rand, columnTypes...), varchar, integer)
	}
	for range 3 {
		if e := vectest.Pick(g.Rand, g.made...); e.Type.Kind == near.Kind {
			return e
		}
	}
	if !slices.Contains(columnTypes, near) {
		near = vectest.Pick(g.Rand, columnTypes...)
	}
	return g.leaf(near)
}

func (g *generator) condition() *Expr {
	for {
		if e, err := g.build(vectest.Pick(g.Rand, "compare", "compare", "in", "null", "and", "like")); err == nil {
			return e
		}
	}
}

func (g *generator) build(name string) (*Expr, error) {
	args := []*Expr{g.operand(vectest.Pick(g.Rand, g.made...).Type)}
	for range 7 {
		args = append(args, g.operand(args[0].Type))
	}
	switch name {
	case "compare":
		return Compare(OpEq+Op(g.IntN(7)), args[0], args[1])
	case "in":
		list := args[1:3]
		if g.IntN(4) > 0 && slices.Contains(columnTypes, args[0].Type) {
			list = []*Expr{vectest.Pick(g.Rand, null(args[0].Type), args[1], Const(g.value(args[0].Type)))}
			for range g.IntN(12) {
				list = append(list, Const(g.value(args[0].Type)))
			}
		}
		return In(args[0], list)
	case "null":
		return IsNull(args[0]), nil
	case "and":
		e, err := vectest.Pick(g.Rand, And, Or)(g.condition(), vectest.Pick(g.Rand, g.operand(boolean), g.condition()))
		if err == nil && g.IntN(3) == 0 {
			return Not(e)
		}
		return e, err
	case "case":
		return Case([]*Expr{g.condition(), g.condition()}, args[:2], vectest.Pick(g.Rand, args[2], nil))
	case "coalesce":
		return Coalesce(args[:2+g.IntN(2)]...)
	case "cast":
		return vectest.Pick(g.Rand, Cast, Assign)(args[0], vectest.Pick(g.Rand, columnTypes...))
	}
	return Call(name, args[:vectest.Pick(g.Rand, 0, 1, 1, 2, 2, 2, 3, 3, 4, 6)]...)
}

var everyday = strings.Fields("compare in and and case case coalesce cast cast + - * / % like extract date_trunc")

// expressions returns some that build on each other. One calls the function with the name.
func (g *generator) expressions(name string) []*Expr {
	g.made = []*Expr{g.leaf(vectest.Pick(g.Rand, columnTypes...))}
	for _, name := range []string{vectest.Pick(g.Rand, everyday...), name, vectest.Pick(g.Rand, everyday...), vectest.Pick(g.Rand, everyday...)} {
		for range 200 {
			if e, err := g.build(name); err == nil && !e.IsConst() && e.Volatility() == Immutable {
				g.made = append(g.made, e)
				break
			}
		}
	}
	return g.made
}

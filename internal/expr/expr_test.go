package expr

import (
	"strings"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

func must(e *Expr, err error) *Expr {
	if err != nil {
		panic(err)
	}
	return e
}

func call(name string, args ...*Expr) *Expr { return must(Call(name, args...)) }
func quoted(s string) *Expr                 { return Const(vec.Value{Str: s}) }
func number(n int64) *Expr                  { return Const(vec.WordValue(integer, n)) }
func typed(s string, t vec.Type) *Expr      { return must(Cast(quoted(s), t)) }

// column returns a flat vector of the values that texts spell; NULL is NULL.
func column(t vec.Type, texts ...string) *vec.Vector {
	v := vec.New(t)
	for _, s := range texts {
		if s == "NULL" {
			v.AppendValue(vec.NullValue(t))
		} else {
			v.AppendValue(typed(s, t).Value)
		}
	}
	return v
}

func batchOf(cols ...*vec.Vector) *vec.Batch { return &vec.Batch{Cols: cols, Rows: cols[0].Len()} }

// run returns the rows of e, parted by spaces, or its error.
func run(e *Expr, cols ...*vec.Vector) string {
	out, err := NewProgram([]*Expr{e}, columnIDs[:len(cols)]).Run(batchOf(cols...))
	if err != nil {
		return err.Error()
	}
	var rows []byte
	for i := range out.Rows {
		rows = append(AppendText(rows, out.Cols[0], i), ' ')
	}
	return strings.TrimSpace(string(rows))
}

func TestTypesAndForms(t *testing.T) {
	price, day, name := Column(0, vec.NumericType(15, 2)), Column(1, date), Column(2, varchar)
	tenth := typed("0.1", vec.NumericType(2, 1))
	for _, c := range []struct {
		e         *Expr
		typ, form string
	}{
		{call("*", price, call("-", number(1), price)), "NUMERIC(31,4)", "#0 * (1.00 - #0)"},
		{call("/", price, number(2)), "DOUBLE PRECISION", "CAST(#0 AS DOUBLE PRECISION) / CAST('2' AS DOUBLE PRECISION)"},
		{call("+", price, quoted("0.005")), "NUMERIC(17,3)", "CAST(#0 AS NUMERIC(16,3)) + 0.005"},
		{call("round", price, number(1)), "NUMERIC(15,1)", "round(#0, 1)"},
		{call("-", typed("1998-12-01", date), quoted("90 days")), "TIMESTAMP", "TIMESTAMP '1998-09-02 00:00:00'"},
		{call("year", day), "BIGINT", "EXTRACT(YEAR FROM #1)"},
		{call("hour", quoted("2024-01-01 10:00+02")), "BIGINT", "8"},
		{call("date_trunc", quoted("month"), day), "TIMESTAMP", "date_trunc('month', #1)"},
		{must(Compare(OpLe, day, typed("1998-09-02 10:00", timestamp))), "BOOLEAN", "#1 <= DATE '1998-09-02'"},
		{must(Not(must(Compare(OpLt, number(24), price)))), "BOOLEAN", "#0 <= 24.00"},
		{must(In(price, []*Expr{tenth, quoted("0.125"), number(3)})), "BOOLEAN", "#0 IN (0.10, 3.00)"},
		{must(Or(must(Not(IsNull(day))), must(Not(call("like", name, quoted("it's%"), quoted("!")))))), "BOOLEAN", "#1 IS NOT NULL OR NOT (#2 LIKE 'it''s%' ESCAPE '!')"},
		{must(Case([]*Expr{IsNull(day)}, []*Expr{call("/", number(1), number(0))}, nil)), "INTEGER", "CASE WHEN #1 IS NULL THEN 1 / 0 ELSE NULL END"},
		{must(Coalesce(null(integer), call("-", price), number(0), price)), "NUMERIC(15,2)", "COALESCE(-(#0), 0.00)"},
		{must(Assign(number(1500), vec.Type{Kind: vec.Timestamp, Precision: 3})), "TIMESTAMP(3)", "TIMESTAMP '1970-01-01 00:00:01.5'"},
	} {
		if c.e.Type.String() != c.typ || c.e.String() != c.form {
			t.Errorf("got %s of type %s, want %s of type %s", c.e, c.e.Type, c.form, c.typ)
		}
	}
}

func TestRefusals(t *testing.T) {
	name, day := Column(0, varchar), Column(1, date)
	cause := func(_ *Expr, err error) error { return err }
	badType := func(_ vec.Type, err error) error { return err }
	newer := wire.NewReader([]byte{storedVersion + 1})
	Decode(newer)
	for want, err := range map[string]error{
		`"length"?`:                    cause(Call("lengthh", name)),
		"lower(DATE) does not exist":   cause(Call("lower", day)),
		"operator TEXT + INTEGER":      cause(Call("+", name, number(1))),
		`"x" is not an INTEGER`:        cause(Call("+", number(1), quoted("x"))),
		"TEXT and DATE do not match":   cause(Compare(OpEq, name, day)),
		`"2023-02-29" is out of range`: cause(Compare(OpEq, day, quoted("2023-02-29"))),
		"AND needs a BOOLEAN":          cause(And(name)),
		"cannot cast DATE to INTEGER":  cause(Cast(day, integer)),
		"write CAST(... AS DATE)":      cause(Assign(name, date)),
		"invalid regular expression":   cause(Call("~", name, quoted(`(a)\1`))),
		"must not end with its escape": cause(Call("like", name, quoted(`a\`))),
		"unknown time zone":            cause(Call("timezone", quoted("Mars/Olympus"), day)),
		`cannot extract "fortnight"`:   cause(Call("extract", quoted("fortnight"), day)),
		"must be a constant":           cause(Call("extract", name, day)),
		"pattern RM is not supported":  cause(Call("to_char", day, quoted("RM"))),
		"precision from 1 to 38":       badType(ParseType("DECIMAL", []int{39})),
		`type "intger" does not exist`: badType(ParseType("intger", nil)),
		"DATE does not take [3]":       badType(ParseType("date", []int{3})),
		"has format version 2":         newer.Err(),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestResolve(t *testing.T) {
	day := Column(0, date)
	e := must(And(must(Compare(OpGe, day, Param(0, vec.UnknownType))), must(Compare(OpLt, day, call("now")))))
	if e.Volatility() != Stable || call("*", call("random"), number(2)).Volatility() != Volatile {
		t.Error("wrong volatility")
	}
	resolved := e.Resolve(Env{Params: []vec.Value{vec.TextValue("1970-01-02")}, Now: 3*vec.MicrosPerDay + 1})
	if got, want := resolved.String(), "#0 >= DATE '1970-01-02' AND #0 <= DATE '1970-01-04'"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if resolved.Resolve(Env{}) != resolved {
		t.Error("an expression without parameters was copied")
	}
	bad := e.Resolve(Env{Params: []vec.Value{vec.TextValue("soon")}})
	if got := run(bad, column(date, "2000-01-01")); !strings.Contains(got, `"soon" is not a DATE`) {
		t.Errorf("a parameter that is no date gave %s", got)
	}
}

func TestPrefix(t *testing.T) {
	for pattern, want := range map[string]struct {
		prefix string
		enough bool
	}{`a\%b%`: {"a%b", true}, "ab_%": {"ab", false}, "ab%c": {"ab", false}, "ab": {"ab", false}, "%a": {"", false}} {
		prefix, enough, ok := call("like", Column(0, varchar), quoted(pattern)).Prefix()
		if !ok || prefix != want.prefix || enough != want.enough {
			t.Errorf("%s: got %q, %v, %v", pattern, prefix, enough, ok)
		}
	}
}

package expr

import (
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// FormatValue returns v as CAST AS TEXT does, or NULL.
func FormatValue(v vec.Value) string {
	switch {
	case v.Null:
		return "NULL"
	case v.Type.Kind == vec.Bytea:
		return string(text.AppendBytea(nil, []byte(v.Str)))
	case v.Type.IsBytes():
		return v.Str
	}
	return string(text.Append(nil, v.Type, v.Word, v.Hi))
}

// AppendText appends a row of v, in any form, as FormatValue prints it.
func AppendText(dst []byte, v *vec.Vector, row int) []byte {
	if v.IsNull(row) {
		return append(dst, "NULL"...)
	}
	switch v, row = v.Locate(row); {
	case v.Type.Kind == vec.Bytea:
		return text.AppendBytea(dst, v.Bytes(row))
	case v.Type.IsBytes():
		return append(dst, v.Bytes(row)...)
	}
	return text.Append(dst, v.Type, v.Words[row], v.Digits(row).Hi)
}

var symbols = [...]string{
	OpAnd: "AND", OpOr: "OR", OpNot: "NOT", OpEq: "=", OpNe: "<>", OpLt: "<", OpLe: "<=", OpGt: ">", OpGe: ">=",
	OpSame: "IS NOT DISTINCT FROM",
}

// How tightly each kind of node binds.
const (
	bindsJunction = iota
	bindsComparison
	bindsOperator
	bindsAtom
)

func isOperator(name string) bool { return name[0] < 'a' || name[0] > 'z' }

func (e *Expr) binding() int {
	switch {
	case e.Op == OpAnd || e.Op == OpOr:
		return bindsJunction
	case e.Op >= OpNot && e.Op <= OpIn, e.Op == OpCall && (e.Func.Name == "like" || e.Func.Name == "ilike"):
		return bindsComparison
	case e.Op == OpCall && isOperator(e.Func.Name):
		return bindsOperator
	}
	return bindsAtom
}

// Format returns e as SQL. name gives each column's name, quoted if need be.
func (e *Expr) Format(name func(ColumnID) string) string {
	p := printer{name: name}
	p.expr(e)
	return p.String()
}

// String returns e as SQL, with its columns by number.
func (e *Expr) String() string {
	return e.Format(func(id ColumnID) string { return fmt.Sprintf("#%d", id) })
}

type printer struct {
	strings.Builder
	name func(ColumnID) string
}

func (p *printer) put(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

// list prints args, in brackets those that bind no tighter than above.
func (p *printer) list(args []*Expr, separator string, above int) {
	for i, arg := range args {
		if i > 0 {
			p.put(separator)
		}
		if arg.binding() > above {
			p.expr(arg)
		} else {
			p.within("(", ")", arg)
		}
	}
}

func (p *printer) within(before, after string, args ...*Expr) {
	p.put(before)
	p.list(args, ", ", bindsJunction-1)
	p.put(after)
}

func (p *printer) expr(e *Expr) {
	switch e.Op {
	case OpConst:
		p.put(literal(e.Value))
	case OpColumn:
		p.put(p.name(e.Column))
	case OpParam:
		p.put("$", fmt.Sprint(e.Param+1))
	case OpCall:
		p.call(e)
	case OpCast:
		p.within("CAST(", " AS "+e.Type.String()+")", e.Args[0])
	case OpNot:
		p.not(e.Args[0])
	case OpIsNull:
		p.list(e.Args, "", bindsComparison)
		p.put(" IS NULL")
	case OpIn:
		p.list(e.Args[:1], "", bindsComparison)
		p.within(" IN (", ")", e.Args[1:]...)
	case OpCase:
		p.put("CASE")
		for i := 0; i+1 < len(e.Args); i += 2 {
			p.within(" WHEN ", " THEN ", e.Args[i])
			p.expr(e.Args[i+1])
		}
		p.within(" ELSE ", " END", e.Args[len(e.Args)-1])
	case OpCoalesce:
		p.within("COALESCE(", ")", e.Args...)
	default:
		p.list(e.Args, " "+symbols[e.Op]+" ", e.binding())
	}
}

func (p *printer) not(e *Expr) {
	if e.Op == OpIsNull {
		p.list(e.Args, "", bindsComparison)
		p.put(" IS NOT NULL")
		return
	}
	p.put("NOT ")
	p.list([]*Expr{e}, "", bindsOperator)
}

func (p *printer) call(e *Expr) {
	switch name := e.Func.Name; {
	case name == "extract":
		p.within("EXTRACT("+strings.ToUpper(e.Args[0].Value.Str)+" FROM ", ")", e.Args[1])
	case e.binding() == bindsAtom:
		p.within(name+"(", ")", e.Args...)
	case len(e.Args) == 1:
		p.within(name+"(", ")", e.Args[0])
	default:
		p.list(e.Args[:2], " "+strings.ToUpper(name)+" ", bindsOperator)
		if len(e.Args) == 3 {
			p.put(" ESCAPE ")
			p.list(e.Args[2:], "", bindsOperator)
		}
	}
}

func literal(v vec.Value) string {
	s := FormatValue(v)
	quoted := "'" + strings.ReplaceAll(s, "'", "''") + "'"
	switch t := v.Type; {
	case v.Null || t.Kind == vec.Boolean:
		return strings.ToUpper(s)
	case isExact(t):
		return s
	case t.Kind == vec.Text || t.Kind == vec.Unknown:
		return quoted
	case t.IsFloat() || t.Kind == vec.Bytea:
		return "CAST(" + quoted + " AS " + t.String() + ")"
	}
	return v.Type.Kind.String() + " " + quoted
}

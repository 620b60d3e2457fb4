package parse

import (
	"slices"
	"strings"
)

// call parses what follows a function's opening parenthesis.
func (p *parser) call(pos Pos, name string) Expr {
	c := &Call{Pos: pos, Name: name}
	switch name {
	case "cast":
		arg := p.expr()
		p.expect("as")
		cast := &Cast{pos, arg, p.typeName()}
		p.expect(")")
		return cast
	case "date":
		cast := &Cast{pos, p.expr(), TypeName{Pos: pos, Name: name}}
		p.expect(")")
		return cast
	case "try_cast":
		p.lacks("TRY_CAST")
	case "extract":
		c.Args = p.extractArgs()
	case "substring":
		c.Args = p.substringArgs()
	case "trim":
		c.Name, c.Args = p.trimArgs()
	case "position":
		needle := p.exprAbove(bindsMatch)
		p.expect("in")
		c.Name, c.Args = "strpos", []Expr{p.expr(), needle}
	case "overlay":
		c.Args = []Expr{p.expr()}
		for p.acceptOne("placing", "from", "for", ",") != "" {
			c.Args = append(c.Args, p.expr())
		}
	case "make_interval":
		c.Args = p.namedArgs("years", "months", "weeks", "days", "hours", "mins", "secs")
	default:
		p.arguments(c)
	}
	p.expect(")")
	p.callClauses(c)
	return c
}

func (p *parser) arguments(c *Call) {
	if c.Star = p.accept("*"); c.Star || p.is(")") {
		return
	}
	c.Distinct = p.acceptOne("distinct", "all") == "distinct"
	c.Args = list(p, p.expr)
	p.checkWidth(len(c.Args))
	p.refuse("a named argument", "=>")
	c.OrderBy = p.orderBy()
	p.refuseNullTreatment()
}

// namedArgs parses numbers given by position and then as name => value. Those left out are 0.
func (p *parser) namedArgs(names ...string) []Expr {
	var zero Expr = &Literal{p.pos(), Number, "0"}
	args := slices.Repeat([]Expr{zero}, len(names))
	for next, more := 0, !p.is(")"); more; next, more = next+1, p.accept(",") {
		at, pos := next, p.pos()
		if t := p.ahead(); p.tok.kind == wordToken && (t.is("=>") || t.is(":=")) {
			at, next = slices.Index(names, p.tok.text), len(names)
			p.advance()
			p.advance()
		}
		if at < 0 || at >= len(names) || args[at] != zero {
			p.failf(pos, "the arguments are %s, each at most once", strings.Join(names, ", "))
		}
		args[at] = p.expr()
	}
	return args
}

func (p *parser) refuseNullTreatment() {
	p.refuse("IGNORE NULLS", "ignore", "nulls")
	p.accept("respect", "nulls")
}

func (p *parser) callClauses(c *Call) {
	if c.OrderBy == nil && p.accept("within", "group") {
		p.expect("(")
		if c.OrderBy, c.WithinGroup = p.orderBy(), true; c.OrderBy == nil {
			p.expected("ORDER BY")
		}
		p.expect(")")
	}
	if p.accept("filter", "(") {
		p.expect("where")
		c.Filter = p.expr()
		p.expect(")")
	}
	p.refuseNullTreatment()
	switch {
	case !p.accept("over"):
	case p.is("("):
		c.Over = p.window()
	default:
		c.Over = &Window{Pos: p.pos(), Base: p.name()}
	}
}

func (p *parser) extractArgs() []Expr {
	if p.tok.kind != wordToken && p.tok.kind != stringToken {
		p.expected("a part such as YEAR")
	}
	part := p.literal(String)
	part.Text = strings.ToLower(part.Text)
	if !p.accept(",") {
		p.expect("from")
	}
	return []Expr{part, p.expr()}
}

func (p *parser) substringArgs() []Expr {
	args := list(p, p.expr)
	if len(args) > 1 {
		return args
	}
	var from, count Expr = &Literal{p.pos(), Number, "1"}, nil
	if p.accept("for") {
		count = p.expr()
	}
	if count == nil || p.is("from") {
		p.expect("from")
		from = p.expr()
	}
	if count == nil && p.accept("for") {
		count = p.expr()
	}
	if count == nil {
		return append(args, from)
	}
	return append(args, from, count)
}

func (p *parser) trimArgs() (name string, args []Expr) {
	switch p.acceptOne("leading", "trailing", "both") {
	case "leading":
		name = "ltrim"
	case "trailing":
		name = "rtrim"
	default:
		name = "btrim"
	}
	if p.accept("from") {
		return name, list(p, p.expr)
	}
	args = list(p, p.expr)
	if len(args) == 1 && p.accept("from") {
		return name, []Expr{p.expr(), args[0]}
	}
	return name, args
}

// window parses a window's definition in parentheses.
func (p *parser) window() *Window {
	w := &Window{Pos: p.pos()}
	p.expect("(")
	if p.tok.isName() && !p.is("partition") && !p.is("rows") && !p.is("range") && !p.is("groups") {
		w.Base = p.name()
	}
	if p.accept("partition") {
		p.expect("by")
		w.PartitionBy = columnList(p, p.expr)
	}
	w.OrderBy = p.orderBy()
	pos := p.pos()
	if unit := p.acceptOne("rows", "range", "groups"); unit != "" {
		w.Frame = &Frame{Pos: pos, Unit: unit}
		between := p.accept("between")
		w.Frame.Start = p.frameBound()
		if between {
			p.expect("and")
			w.Frame.End = p.frameBound()
		}
		p.accept("exclude", "no", "others")
		p.refuse("EXCLUDE in a frame", "exclude")
	}
	p.expect(")")
	return w
}

func (p *parser) frameBound() FrameBound {
	var bound FrameBound
	if p.accept("current", "row") {
		return bound
	}
	if !p.accept("unbounded") {
		bound.Offset = p.exprAbove(bindsAnd)
	}
	switch {
	case p.accept("preceding"):
		bound.Side = -1
	case p.accept("following"):
		bound.Side = 1
	default:
		p.expected("PRECEDING or FOLLOWING")
	}
	return bound
}

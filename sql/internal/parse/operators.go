package parse

import "strings"

// The strengths with which operators bind, as in PostgreSQL.
const (
	bindsNothing = iota
	bindsOr
	bindsAnd
	bindsNot
	bindsIs
	bindsCompare
	bindsMatch // BETWEEN, IN, LIKE
	bindsOther
	bindsSum
	bindsProduct
	bindsPower
	bindsZone
	bindsSign
	bindsCast
)

var opposites = map[string]string{"=": "<>", "<>": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}

// strength returns how strongly the next token binds as an infix or postfix operator.
func (p *parser) strength() int {
	if p.tok.kind != symbolToken && p.tok.kind != wordToken {
		return bindsNothing
	}
	switch p.tok.text {
	case "or":
		return bindsOr
	case "and":
		return bindsAnd
	case "is", "isnull", "notnull":
		return bindsIs
	case "=", "==", "<>", "!=", "<", "<=", ">", ">=":
		return bindsCompare
	case "between", "in", "like", "ilike":
		return bindsMatch
	case "not":
		if t := p.ahead(); t.is("between") || t.is("in") || t.is("like") || t.is("ilike") || t.is("similar") {
			return bindsMatch
		}
	case "||", "~", "~*", "!~", "!~*", "~~", "~~*", "!~~", "!~~*", "&", "|", "#", "<<", ">>":
		return bindsOther
	case "+", "-":
		return bindsSum
	case "*", "/", "%":
		return bindsProduct
	case "^":
		return bindsPower
	case "at":
		if p.is("at", "time", "zone") {
			return bindsZone
		}
	case "::":
		return bindsCast
	case "collate":
		if t := p.ahead(); t.kind == quotedToken && (t.text == "C" || t.text == "POSIX") {
			return bindsCast
		}
	}
	return bindsNothing
}

func (p *parser) expr() Expr { return p.exprAbove(bindsNothing) }

// exprAbove parses an expression whose operators bind more strongly than floor.
func (p *parser) exprAbove(floor int) Expr {
	outer := p.descend()
	e := p.prefix()
	for strength := p.strength(); strength > floor; strength = p.strength() {
		p.link()
		e = p.infix(e, strength)
	}
	p.ascend(outer)
	return e
}

func (p *parser) prefix() Expr {
	pos := p.pos()
	switch {
	case p.tok.kind == numberToken, p.tok.kind == stringToken:
	case p.accept("not"):
		return &Not{pos, p.exprAbove(bindsNot)}
	case p.accept("-"):
		arg := p.exprAbove(bindsSign)
		// The sign is part of a number, so that the least BIGINT is one.
		if number, ok := arg.(*Literal); ok && number.Kind == Number && number.Text[0] != '-' {
			number.Pos, number.Text = pos, "-"+number.Text
			return number
		}
		return &Operator{pos, "-", []Expr{arg}}
	case p.accept("+"):
		return &Operator{pos, "+", []Expr{p.exprAbove(bindsSign)}}
	case p.accept("~"):
		return &Operator{pos, "~", []Expr{p.exprAbove(bindsOther)}}
	}
	return p.primary()
}

func (p *parser) infix(left Expr, strength int) Expr {
	pos, op := p.pos(), p.tok.text
	switch strength {
	case bindsOr:
		return &Logic{pos, true, longList(p, left, op, func(p *parser) Expr { return p.exprAbove(bindsOr) })}
	case bindsAnd:
		return &Logic{pos, false, longList(p, left, op, func(p *parser) Expr { return p.exprAbove(bindsAnd) })}
	case bindsIs:
		return p.isTest(left)
	case bindsCompare:
		return p.comparison(left)
	case bindsMatch:
		negated := p.accept("not")
		if word := p.tok.text; (word == "like" || word == "ilike") && (p.is(word, "any", "(") || p.is(word, "all", "(")) {
			return p.likeAny(left, negated)
		}
		return negate(negated, p.match(left))
	case bindsZone:
		p.expect("at", "time", "zone")
		return &Operator{pos, "timezone", []Expr{p.exprAbove(strength), left}}
	case bindsCast:
		if p.advance(); op == "collate" { // by bytes, as all text is
			p.advance()
			return left
		}
		return &Cast{pos, left, p.typeName()}
	}
	p.advance()
	op, negated := strings.CutPrefix(op, "!")
	switch op {
	case "~~":
		op = "like"
	case "~~*":
		op = "ilike"
	}
	return negate(negated, &Operator{pos, op, []Expr{left, p.exprAbove(strength)}})
}

func negate(negated bool, e Expr) Expr {
	if negated {
		return &Not{e.At(), e}
	}
	return e
}

func (p *parser) isTest(left Expr) Expr {
	pos := p.pos()
	if word := p.acceptOne("isnull", "notnull"); word != "" {
		return nullTest(pos, left, word == "notnull")
	}
	p.expect("is")
	negated := p.accept("not")
	switch {
	case p.accept("null"), p.accept("unknown"):
		return nullTest(pos, left, negated)
	case p.accept("true"):
		return negate(negated, &Is{pos, left, True})
	case p.accept("false"):
		return negate(negated, &Is{pos, left, False})
	case !p.accept("distinct", "from"):
		p.expected("NULL, TRUE, FALSE or DISTINCT FROM")
	}
	return negate(!negated, &Compare{pos, Same, left, p.exprAbove(bindsIs)})
}

// nullTest returns IS [NOT] NULL. A row IS NOT NULL only if none of its values is NULL.
func nullTest(pos Pos, arg Expr, negated bool) Expr {
	row, ok := arg.(*Row)
	if !ok || !negated {
		return negate(negated, &Is{pos, arg, Null})
	}
	some := &Logic{Pos: pos, Or: true}
	for _, item := range row.Items {
		some.Args.First = append(some.Args.First, &Is{pos, item, Null})
	}
	return &Not{pos, some}
}

func (p *parser) comparison(left Expr) Expr {
	pos, op := p.pos(), p.tok.text
	switch op {
	case "!=":
		op = "<>"
	case "==":
		op = "="
	}
	p.advance()
	switch {
	case p.accept("any", "("), p.accept("some", "("):
		return p.quantified(pos, op, left)
	case p.accept("all", "("):
		return &Not{pos, p.quantified(pos, opposites[op], left)}
	}
	compare := &Compare{pos, op, left, p.exprAbove(bindsCompare)}
	if p.strength() == bindsCompare {
		p.failf(p.pos(), "comparisons do not chain; join them with AND, or add parentheses")
	}
	return compare
}

// quantified parses what follows left op ANY (.
func (p *parser) quantified(pos Pos, op string, left Expr) Expr {
	if p.startsQuery() || p.is("(") {
		return &Any{pos, op, left, p.closedQuery()}
	}
	items := p.closedArray()
	if op == "=" {
		return &In{pos, left, items}
	}
	return &AnyOf{Pos: pos, Op: op, Left: left, Items: items}
}

// closedArray parses ARRAY[...] and the parenthesis after it.
func (p *parser) closedArray() List[Expr] {
	if !p.accept("array", "[") {
		p.lacks("ANY or ALL over anything but a subquery or ARRAY[...]")
	}
	items := p.exprList()
	p.expect("]", ")")
	return items
}

func (p *parser) match(left Expr) Expr {
	pos := p.pos()
	switch word := p.acceptOne("between", "in", "like", "ilike"); word {
	case "between":
		between := &Between{Pos: pos, Arg: left, Symmetric: p.acceptOne("symmetric", "asymmetric") == "symmetric"}
		between.Low = p.exprAbove(bindsMatch)
		p.expect("and")
		between.High = p.exprAbove(bindsMatch)
		return between
	case "in":
		p.expect("(")
		items, query := p.parenthesized()
		if query != nil {
			return &Any{pos, "=", left, query}
		}
		return &In{pos, left, items}
	case "":
		p.expected("BETWEEN, IN or LIKE")
		return nil
	default:
		args := []Expr{left, p.exprAbove(bindsMatch)}
		if p.accept("escape") {
			args = append(args, p.exprAbove(bindsMatch))
		}
		return &Operator{pos, word, args}
	}
}

// likeAny parses LIKE or ILIKE with ANY or ALL. To match all is to fail to match none.
func (p *parser) likeAny(left Expr, negated bool) Expr {
	pos, op := p.pos(), p.acceptOne("like", "ilike")
	all := p.acceptOne("any", "all") == "all"
	p.expect("(")
	if p.startsQuery() {
		p.lacks("LIKE with ANY or ALL over a subquery (use EXISTS)")
	}
	return negate(all, &AnyOf{Pos: pos, Op: op, Negated: negated != all, Left: left, Items: p.closedArray()})
}

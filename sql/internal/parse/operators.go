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
	case bindsOr, bindsAnd:
		chain := &Logic{Pos: pos, Or: op == "or", Args: []Expr{left}}
		for p.accept(op) {
			chain.Args = append(chain.Args, p.exprAbove(strength))
		}
		return chain
	case bindsIs:
		return p.isTest(left)
	case bindsCompare:
		return p.comparison(left)
	case bindsMatch:
		negated := p.accept("not")
		return negate(negated, p.match(left))
	case bindsZone:
		p.expect("at", "time", "zone")
		return &Operator{pos, "timezone", []Expr{p.exprAbove(strength), left}}
	case bindsCast:
		p.advance()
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
		return negate(word == "notnull", &Is{pos, left, Null})
	}
	p.expect("is")
	negated := p.accept("not")
	switch {
	case p.accept("null"), p.accept("unknown"):
		return negate(negated, &Is{pos, left, Null})
	case p.accept("true"):
		return negate(negated, &Is{pos, left, True})
	case p.accept("false"):
		return negate(negated, &Is{pos, left, False})
	case !p.accept("distinct", "from"):
		p.expected("NULL, TRUE, FALSE or DISTINCT FROM")
	}
	return negate(!negated, &Compare{pos, Same, left, p.exprAbove(bindsIs)})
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
		return &Any{pos, op, left, p.quantified()}
	case p.accept("all", "("):
		return &Not{pos, &Any{pos, opposites[op], left, p.quantified()}}
	}
	compare := &Compare{pos, op, left, p.exprAbove(bindsCompare)}
	if p.strength() == bindsCompare {
		p.failf(p.pos(), "comparisons do not chain; join them with AND, or add parentheses")
	}
	return compare
}

func (p *parser) quantified() *Query {
	if !p.startsQuery() && !p.is("(") {
		p.lacks("ANY or ALL over an array (use IN, or a subquery)")
	}
	return p.closedQuery()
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
		if p.is("any", "(") || p.is("all", "(") {
			p.lacks("LIKE with ANY or ALL")
		}
		args := []Expr{left, p.exprAbove(bindsMatch)}
		if p.accept("escape") {
			args = append(args, p.exprAbove(bindsMatch))
		}
		return &Operator{pos, word, args}
	}
}

package parse

import (
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/fault"
)

// maxParams bounds the list of arguments that one $n can demand.
const maxParams = 1 << 20

// primary parses an expression without operators outside parentheses.
func (p *parser) primary() Expr {
	pos := p.pos()
	switch p.tok.kind {
	case numberToken:
		return p.literal(Number)
	case stringToken:
		return p.literal(String)
	case paramToken:
		return p.param()
	case quotedToken:
		if p.tok.text == "" {
			// Only VALUES can make sense of it, as a string.
			p.advance()
			return &Column{Pos: pos, Name: Name{Pos: pos, Quoted: true}}
		}
		return p.named()
	case wordToken:
		if e := p.keywordExpr(); e != nil {
			return e
		}
		if !reserved[p.tok.text] {
			return p.named()
		}
	default:
		if p.accept("(") {
			return p.group(pos)
		}
	}
	p.expected("an expression")
	return nil
}

func (p *parser) literal(kind LiteralKind) *Literal {
	const largestSlab = 1024
	if len(p.literals) == cap(p.literals) {
		p.literals = make([]Literal, 0, min(2*cap(p.literals)+4, largestSlab))
	}
	p.literals = append(p.literals, Literal{p.pos(), kind, p.tok.text})
	p.advance()
	return &p.literals[len(p.literals)-1]
}

func (p *parser) param() Expr {
	param := &Param{Pos: p.pos(), Index: p.params}
	if p.tok.text == "?" {
		p.positional = true
	} else {
		n, _ := strconv.Atoi(p.tok.text[1:])
		if n < 1 {
			p.failf(p.pos(), "parameters count from $1")
		}
		p.numbered, param.Index = true, n-1
	}
	switch {
	case p.numbered && p.positional:
		p.failf(p.pos(), "a statement takes parameters as $1 or as ?, not both")
	case param.Index >= maxParams:
		p.exceed(p.pos(), fault.Limitf("a statement may have %d parameters", maxParams))
	}
	p.params = max(p.params, param.Index+1)
	p.advance()
	return param
}

// keywordExpr parses an expression that the next word begins, or returns nil.
func (p *parser) keywordExpr() Expr {
	pos := p.pos()
	switch word := p.tok.text; word {
	case "null":
		return p.literal(Null)
	case "true":
		return p.literal(True)
	case "false":
		return p.literal(False)
	case "default":
		p.advance()
		return &Default{pos}
	case "case":
		return p.caseExpr()
	case "current_date", "current_timestamp", "localtimestamp", "current_time", "localtime":
		if !p.ahead().is("(") {
			p.advance()
			return &Call{Pos: pos, Name: word}
		}
	case "exists":
		if p.accept("exists", "(") {
			return &Exists{pos, p.closedQuery()}
		}
	case "array":
		p.refuse("ARRAY", "array", "[")
		p.refuse("ARRAY", "array", "(")
	case "row":
		if p.accept("row", "(") {
			return p.group(pos)
		}
	case "interval":
		return p.interval()
	default:
		if p.startsTypedLiteral() {
			t := p.typeName()
			if p.tok.kind != stringToken {
				p.expected("a string")
			}
			return &Cast{pos, p.literal(String), t}
		}
	}
	return nil
}

func (p *parser) startsTypedLiteral() bool {
	if reserved[p.tok.text] {
		return false
	}
	l := p.lexer
	t := l.next()
	switch p.tok.text {
	case "timestamp", "timestamptz", "time":
		if t.is("(") && l.next().kind == numberToken && l.next().is(")") {
			t = l.next()
		}
		return t.kind == stringToken || (t.is("with") || t.is("without")) && l.next().is("time")
	case "double":
		if t.is("precision") {
			t = l.next()
		}
	case "x", "b":
		if t.kind == stringToken {
			p.lacks(`a bit string (write bytes as '\x...'::BYTEA)`)
		}
	}
	return t.kind == stringToken
}

var intervalUnits = wordSet("year month week day hour minute second millisecond microsecond")

func (t token) intervalUnit() (string, bool) {
	unit := strings.TrimSuffix(t.text, "s")
	return unit, t.kind == wordToken && intervalUnits[unit]
}

// interval parses INTERVAL '1 day', INTERVAL '1' DAY or INTERVAL 1 DAY, or returns nil.
func (p *parser) interval() Expr {
	pos := p.pos()
	cast := func(arg Expr) Expr { return &Cast{pos, arg, TypeName{Pos: pos, Name: "interval"}} }
	amount := p.ahead()
	if amount.kind != stringToken && amount.kind != numberToken && amount.kind != paramToken && !amount.is("(") {
		return nil
	}
	p.advance()
	arg := p.primary()
	unit, ok := p.tok.intervalUnit()
	switch {
	case !ok && amount.kind == stringToken:
		return cast(arg)
	case !ok:
		p.expected("a unit such as DAY")
	}
	p.advance()
	p.refuse("an interval with a range of fields", "to")
	if literal, ok := arg.(*Literal); ok && literal.Kind >= Number {
		literal.Kind, literal.Text = String, literal.Text+" "+unit
		return cast(literal)
	}
	return &Operator{pos, "*", []Expr{cast(&Literal{pos, String, "1 " + unit}), arg}}
}

func (p *parser) caseExpr() Expr {
	c := &Case{Pos: p.pos()}
	p.advance()
	if !p.is("when") {
		c.Operand = p.expr()
	}
	for p.expect("when"); ; {
		c.Whens = append(c.Whens, p.expr())
		p.expect("then")
		c.Thens = append(c.Thens, p.expr())
		if !p.accept("when") {
			break
		}
	}
	if p.accept("else") {
		c.Else = p.expr()
	}
	p.expect("end")
	return c
}

// group parses what follows an opening parenthesis in an expression.
func (p *parser) group(pos Pos) Expr {
	items, query := p.parenthesized()
	switch {
	case query != nil:
		return &Subquery{pos, query}
	case len(items.First) == 1:
		return items.First[0]
	}
	row := &Row{Pos: pos}
	for run := range items.Runs() {
		row.Items = append(row.Items, run...)
		p.checkWidth(len(row.Items))
	}
	return row
}

// parenthesized parses a query or a list of expressions, and the closing parenthesis.
func (p *parser) parenthesized() (List[Expr], *Query) {
	if p.startsQuery() {
		return List[Expr]{}, p.closedQuery()
	}
	items := p.exprList()
	// Only what follows ((SELECT ...) tells a value from the start of a longer query.
	if first, ok := items.First[0].(*Subquery); ok && len(items.First) == 1 {
		query := p.continueQuery(first.Query)
		p.expect(")")
		return List[Expr]{}, query
	}
	p.expect(")")
	return items, nil
}

// named parses a column, t.* or a call.
func (p *parser) named() Expr {
	pos := p.pos()
	var table TableName
	name := p.name()
	for p.accept(".") {
		if table.Schema.Text != "" {
			p.lacks("a name with a database")
		}
		table = TableName{Schema: table.Name, Name: name}
		if p.accept("*") {
			return &Star{pos, table}
		}
		name = p.label()
	}
	if !p.is("(") {
		return &Column{pos, table, name}
	}
	if table.Text != "" && !strings.EqualFold(table.Text, "pg_catalog") {
		p.lacks("a function with a schema")
	}
	p.advance()
	return p.call(pos, strings.ToLower(name.Text))
}

package parse

import "strings"

func (p *parser) startsQuery() bool {
	return p.is("select") || p.is("with") || p.is("values", "(") || p.is("table") && p.ahead().isName()
}

func (p *parser) query() *Query {
	outer := p.descend()
	defer p.ascend(outer)
	return p.queryWith(p.pos(), p.with())
}

// closedQuery parses a query and the parenthesis after it.
func (p *parser) closedQuery() *Query {
	q := p.query()
	p.expect(")")
	return q
}

func (p *parser) queryWith(pos Pos, with []CTE) *Query {
	return p.queryClauses(&Query{Pos: pos, With: with, Rows: p.unions(p.rows())})
}

// continueQuery parses the rest, if any, of a query that starts with first in parentheses.
func (p *parser) continueQuery(first *Query) *Query {
	return p.queryClauses(&Query{Pos: first.Pos, Rows: p.unions(first)})
}

func (p *parser) with() []CTE {
	if !p.accept("with") {
		return nil
	}
	recursive := !p.is("recursive", "as") && p.accept("recursive")
	if p.defined == nil {
		p.defined = map[string]int{}
	}
	return list(p, func() CTE {
		cte := CTE{Name: p.name(), Columns: p.names()}
		p.expect("as")
		cte.Materialized = p.accept("materialized")
		cte.NotMaterialized = p.accept("not", "materialized")
		p.expect("(")
		if p.is("insert") || p.is("update") || p.is("delete") {
			p.lacks("changing data inside WITH")
		}
		name := strings.ToLower(cte.Name.Text)
		reads := p.defined[name]
		if recursive {
			p.defined[name] = reads
		}
		cte.Query = p.closedQuery()
		cte.Recursive = recursive && p.defined[name] > reads
		p.defined[name] = max(p.defined[name], reads)
		p.refuse("SEARCH (carry a depth or a path as a column)", "search")
		p.refuse("CYCLE (use UNION, or carry a path as a column)", "cycle")
		return cte
	})
}

func (p *parser) queryClauses(q *Query) *Query {
	q.OrderBy = p.orderBy()
	for limited := false; ; {
		switch {
		case !limited && p.accept("limit"):
			if limited = true; !p.accept("all") {
				q.Limit = p.expr()
			}
			p.refuse("LIMIT with a comma (use LIMIT n OFFSET m)", ",")
		case !limited && p.accept("fetch"):
			limited = true
			p.fetch(q)
		case q.Offset == nil && p.accept("offset"):
			q.Offset = p.expr()
			p.acceptOne("row", "rows")
		default:
			return unwrap(q)
		}
	}
}

// unwrap drops parentheses that change nothing, so that ORDER BY after them sees the query's tables.
func unwrap(q *Query) *Query {
	inner, ok := q.Rows.(*Query)
	switch {
	case ok && q.Bare():
		return inner
	case ok && inner.Bare():
		q.Rows = inner.Rows
	}
	return q
}

func (p *parser) fetch(q *Query) {
	if p.acceptOne("first", "next") == "" {
		p.expected("FIRST or NEXT")
	}
	q.Limit = &Literal{p.pos(), Number, "1"}
	if !p.is("row") && !p.is("rows") {
		q.Limit = p.expr()
	}
	if !p.accept("row") {
		p.expect("rows")
	}
	pos := p.pos()
	switch q.WithTies = p.accept("with", "ties"); {
	case !q.WithTies:
		p.expect("only")
	case q.OrderBy == nil:
		p.failf(pos, "WITH TIES needs an ORDER BY")
	}
}

func (p *parser) orderBy() []OrderItem {
	if !p.accept("order") {
		return nil
	}
	p.expect("by")
	p.refuse("ORDER BY ALL", "all")
	return columnList(p, func() OrderItem {
		item := OrderItem{Expr: p.expr()}
		p.refuse("ORDER BY with USING", "using")
		item.Descending = p.acceptOne("asc", "desc") == "desc"
		item.NullsFirst = item.Descending
		if p.accept("nulls") {
			if item.NullsFirst = p.accept("first"); !item.NullsFirst {
				p.expect("last")
			}
		}
		return item
	})
}

// unions parses the set operations that follow first. INTERSECT binds more strongly than the others.
func (p *parser) unions(first Rows) Rows {
	intersections := func(first Rows) Rows { return p.setOps(first, p.rows, "intersect") }
	return p.setOps(intersections(first), func() Rows { return intersections(p.rows()) }, "union", "except")
}

func (p *parser) setOps(left Rows, arm func() Rows, ops ...string) Rows {
	var chain *SetOp
	for {
		pos := p.pos()
		op := strings.ToUpper(p.acceptOne(ops...))
		if op == "" {
			return left
		}
		all := p.acceptOne("all", "distinct") == "all"
		p.refuse(op+" BY NAME", "by", "name")
		// Only a union is one step however many arms it has.
		if chain == nil || op != "UNION" || chain.Op != op || chain.All != all {
			p.link()
			chain = &SetOp{Pos: pos, Op: op, All: all, Arms: []Rows{left}}
			left = chain
		}
		chain.Arms = append(chain.Arms, arm())
	}
}

func (p *parser) rows() Rows {
	pos := p.pos()
	switch {
	case p.accept("select"):
		return p.selectClauses(pos)
	case p.accept("values"):
		return p.values(pos)
	case p.accept("table"):
		return &Select{Pos: pos, Items: []Item{{Expr: &Star{Pos: pos}}}, From: []TableRef{p.table(p.tableName())}}
	case !p.accept("("):
		p.expected("SELECT or VALUES")
	}
	return p.closedQuery()
}

func (p *parser) values(pos Pos) Rows {
	first := p.valuesRow(0)
	return &Values{pos, longList(p, first, ",", func(p *parser) []Expr { return p.valuesRow(len(first)) })}
}

// valuesRow parses a row, which must have width values unless width is 0.
func (p *parser) valuesRow(width int) []Expr {
	pos := p.pos()
	p.expect("(")
	row := append(make([]Expr, 0, width), p.expr())
	for p.accept(",") {
		p.checkWidth(len(row) + 1)
		row = append(row, p.expr())
	}
	p.expect(")")
	if width > 0 && len(row) != width {
		p.failf(pos, "this row of VALUES has %d values, but the first has %d", len(row), width)
	}
	return row
}

func (p *parser) selectClauses(pos Pos) Rows {
	s := &Select{Pos: pos}
	if p.accept("distinct", "on") {
		p.expect("(")
		s.DistinctOn = columnList(p, p.expr)
		p.expect(")")
	} else {
		s.Distinct = p.acceptOne("distinct", "all") == "distinct"
	}
	if p.is("top") && p.ahead().kind == numberToken {
		p.lacks("TOP (use LIMIT)")
	}
	s.Items = columnList(p, p.item)
	if p.accept("from") {
		s.From = p.from()
	}
	s.Where = p.condition("where")
	if s.Grouped = p.accept("group"); s.Grouped {
		p.groupBy(s)
	}
	s.Having = p.condition("having")
	if p.accept("window") {
		s.Windows = list(p, func() NamedWindow {
			name := p.name()
			p.expect("as")
			return NamedWindow{name, p.window()}
		})
	}
	return s
}

// condition parses the clause that word begins, if it is there.
func (p *parser) condition(word string) Expr {
	if p.accept(word) {
		return p.expr()
	}
	return nil
}

func (p *parser) item() Item {
	if pos := p.pos(); p.accept("*") {
		p.refuse("* with EXCLUDE", "exclude")
		p.refuse("* with REPLACE", "replace")
		return Item{Expr: &Star{Pos: pos}}
	}
	e := p.expr()
	if _, ok := e.(*Star); ok {
		return Item{Expr: e}
	}
	p.refuse("OVERLAPS", "overlaps", "(")
	return Item{e, p.alias()}
}

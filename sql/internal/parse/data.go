package parse

// startsData reports whether a statement that reads or changes rows is next.
func (p *parser) startsData() bool {
	return p.startsQuery() || p.is("values") || p.is("(") || p.is("insert") || p.is("update") || p.is("delete") || p.is("copy")
}

func (p *parser) data() Body {
	if p.accept("copy") {
		return p.copy()
	}
	pos, with := p.pos(), p.with()
	switch {
	case p.accept("insert"):
		return p.insert(with)
	case p.accept("update"):
		return p.update(with)
	case p.accept("delete"):
		p.expect("from")
		d := &Delete{Target: Target{With: with, Table: p.tableName(), Alias: p.alias()}}
		p.targetClauses(&d.Target, "using")
		return d
	}
	return p.queryWith(pos, with)
}

func (p *parser) insert(with []CTE) Body {
	p.refuse("INSERT OR REPLACE and INSERT OR IGNORE", "or")
	p.expect("into")
	insert := &Insert{With: with, Table: p.tableName()}
	if !p.is("(", "select") && !p.is("(", "with") && !p.is("(", "(") && !p.is("(", "values", "(") {
		insert.Columns = p.names()
	}
	p.refuse("INSERT BY NAME", "by", "name")
	if insert.Columns != nil || !p.accept("default", "values") {
		insert.Source = p.query()
	}
	p.refuse("ON CONFLICT", "on", "conflict")
	p.refuse("ON DUPLICATE KEY", "on", "duplicate")
	return insert
}

func (p *parser) update(with []CTE) Body {
	u := &Update{Target: Target{With: with, Table: p.tableName(), Alias: p.alias()}}
	p.expect("set")
	for more := true; more; more = p.accept(",") {
		u.Set = append(u.Set, p.assignments()...)
		p.checkWidth(len(u.Set))
	}
	p.targetClauses(&u.Target, "from")
	return u
}

// assignments parses c = e or (c, ...) = (e, ...).
func (p *parser) assignments() []Assignment {
	columns := p.names()
	if columns == nil {
		column := p.name()
		if p.is(".") {
			p.failf(column.Pos, "SET names a column without its table")
		}
		p.expect("=")
		return []Assignment{{column, p.expr()}}
	}
	p.expect("=")
	p.accept("row")
	p.expect("(")
	if p.startsQuery() {
		p.lacks("setting a list of columns from a subquery (use UPDATE .. FROM)")
	}
	values := list(p, p.expr)
	if len(values) != len(columns) {
		p.failf(values[0].At(), "SET has %d columns but %d values", len(columns), len(values))
	}
	p.expect(")")
	set := make([]Assignment, len(columns))
	for i, column := range columns {
		set[i] = Assignment{column, values[i]}
	}
	return set
}

func (p *parser) targetClauses(t *Target, fromWord string) {
	if p.accept(fromWord) {
		t.From = p.from()
	}
	p.refuse("WHERE CURRENT OF", "where", "current", "of")
	t.Where = p.condition("where")
	p.refuse("LIMIT in DELETE or UPDATE", "limit")
}

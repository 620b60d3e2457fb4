package parse

// copy parses what follows COPY, to a file or from one.
func (p *parser) copy() Body {
	p.accept("into")
	if p.accept("(") {
		query := p.closedQuery()
		p.expect("to")
		return p.copyTo(query)
	}
	c := &Copy{Table: p.tableName(), Columns: p.names()}
	if p.accept("to") {
		return p.copyTo(p.selectFrom(c.Table, c.Columns))
	}
	p.expect("from")
	p.refuse("COPY FROM PROGRAM", "program")
	if c.Stdin = p.is("stdin"); !c.Stdin && p.tok.kind != stringToken {
		p.expected("a path in single quotes")
	}
	c.Path = p.literal(String)
	c.Options = p.options()
	return c
}

// A CopyTo is COPY TO. Its table, if it names one, has become a query.
type CopyTo struct {
	body
	Query   *Query
	Path    *Literal
	Options []Option
}

// copyTo parses what follows TO.
func (p *parser) copyTo(query *Query) Body {
	p.refuse("COPY TO STDOUT (run the query with --format csv)", "stdout")
	p.refuse("COPY TO PROGRAM", "program")
	if p.tok.kind != stringToken {
		p.expected("a path in single quotes")
	}
	return &CopyTo{Query: query, Path: p.literal(String), Options: p.options()}
}

// selectFrom returns the query for some columns of a table, or for all.
func (p *parser) selectFrom(table TableName, columns []Name) *Query {
	s := &Select{Pos: table.Pos, From: []TableRef{p.table(table)}}
	for _, name := range columns {
		s.Items = append(s.Items, Item{Expr: &Column{Pos: name.Pos, Name: name}})
	}
	if columns == nil {
		s.Items = []Item{{Expr: &Star{Pos: table.Pos}}}
	}
	return &Query{Pos: table.Pos, Rows: s}
}

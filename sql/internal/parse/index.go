package parse

// A CreateIndex is CREATE AGGREGATING INDEX. Its Items are keys and aggregates.
type CreateIndex struct {
	body
	Index       TableName
	IfNotExists bool
	Table       TableName
	Items       []Formula
}

// A DropIndex is DROP AGGREGATING INDEX.
type DropIndex struct {
	body
	IfExists bool
	Names    []TableName
}

func (p *parser) createIndex() Body {
	c := &CreateIndex{IfNotExists: p.accept("if", "not", "exists"), Index: p.tableName()}
	p.expect("on")
	c.Table = p.tableName()
	p.expect("(")
	c.Items = columnList(p, func() Formula { return p.formula(bindsNothing) })
	p.expect(")")
	p.refuse("an aggregating index with WHERE (make the column a key, or give the aggregate a FILTER)", "where")
	return c
}

func (p *parser) dropIndex() Body {
	return &DropIndex{IfExists: p.accept("if", "exists"), Names: list(p, p.tableName)}
}

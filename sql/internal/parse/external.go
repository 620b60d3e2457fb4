package parse

import "strings"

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

// createExternal parses what follows CREATE EXTERNAL TABLE.
func (p *parser) createExternal() Body {
	t := &CreateTable{External: true, IfNotExists: p.accept("if", "not", "exists"), Table: p.tableName()}
	if p.accept("(") {
		t.Columns = columnList(p, p.columnDef)
		p.expect(")")
	}
	p.refuse("PRIMARY INDEX of an external table", "primary", "index")
	p.refuse("PARTITION BY of an external table", "partition")
	t.Options = p.options()
	return t
}

// appendOption parses an option, or a group of them: CREDENTIALS = (a = 1 b = 2) or TYPE = (CSV a = 1).
func (p *parser) appendOption(options []Option) []Option {
	switch {
	case p.accept("credentials"):
		p.secretAt = p.tok.pos
		if p.acceptOne("=", "=>", ":="); !p.accept("(") || p.tok.kind != wordToken {
			p.failf(p.pos(), "write CREDENTIALS = (AWS_KEY_ID = '..' AWS_SECRET_KEY = '..')")
		}
	case p.is("type", "=", "("):
		name := p.label()
		p.expect("=", "(")
		options = append(options, Option{name, p.optionValue()})
		p.accept(",")
	default:
		return append(options, p.option())
	}
	for p.tok.kind == wordToken {
		options = append(options, p.option())
		p.checkWidth(len(options))
		p.accept(",")
	}
	p.expect(")")
	return options
}

// IsSecret reports whether the option called name is one of CREDENTIALS.
func IsSecret(name string) bool { return strings.HasPrefix(strings.ToLower(name), "aws_") }

// secretOption parses one of CREDENTIALS. It insists on quotes, by which the history finds what to mask.
func (p *parser) secretOption(name Name) Option {
	p.secretAt = p.tok.pos
	if p.acceptOne("=", "=>", ":="); p.tok.kind != stringToken {
		p.failf(p.pos(), "each of CREDENTIALS must be text in single quotes")
	}
	return Option{name, p.optionValue()}
}

// mayBeSecret reports whether a message must not show the next token, since it could be a key in a mistyped place.
func (p *parser) mayBeSecret() bool {
	if p.start < 0 || p.tok.kind == symbolToken {
		return false
	}
	before := strings.ToLower(p.src[p.start:p.tok.pos])
	return p.secretAt > p.start || p.tok.kind == stringToken && (strings.Contains(before, "credential") || strings.Contains(before, "aws_"))
}

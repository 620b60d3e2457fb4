package parse

import "strings"

func (p *parser) from() []TableRef {
	outer := p.descend()
	defer p.ascend(outer)
	refs := []TableRef{p.joins()}
	for p.accept(",") {
		p.link()
		refs = append(refs, p.joins())
	}
	return refs
}

func (p *parser) joins() TableRef {
	outer := p.descend()
	defer p.ascend(outer)
	left := p.tableRef()
	for p.startsJoin() {
		p.link()
		left = p.join(left)
	}
	return left
}

func (p *parser) startsJoin() bool {
	return p.is("join") || p.is("inner") || p.is("left") || p.is("right") || p.is("full") || p.is("cross") || p.is("natural")
}

func (p *parser) join(left TableRef) TableRef {
	j := &Join{Pos: p.pos(), Left: left}
	cross := p.accept("cross")
	if !cross {
		j.Natural = p.accept("natural")
		j.Kind = p.joinKind()
	}
	p.expect("join")
	if cross || j.Natural {
		j.Right = p.tableRef()
		return j
	}
	// In a JOIN b JOIN c ON x ON y, the second join is the first one's right side.
	j.Right = p.joins()
	switch {
	case p.accept("on"):
		j.On = p.expr()
	case p.is("using", "("):
		p.advance()
		j.Using = p.names()
	default:
		p.expected("ON or USING")
	}
	return j
}

func (p *parser) joinKind() JoinKind {
	var kind JoinKind
	switch p.acceptOne("inner", "left", "right", "full") {
	case "left":
		kind = LeftJoin
	case "right":
		kind = RightJoin
	case "full":
		kind = FullJoin
	default:
		return InnerJoin
	}
	p.accept("outer")
	return kind
}

func (p *parser) tableRef() TableRef {
	ref := p.unaliasedRef()
	if alias := p.alias(); alias.Text != "" {
		return &Aliased{Name: alias, Ref: ref, Columns: p.names()}
	}
	return ref
}

func (p *parser) unaliasedRef() TableRef {
	pos := p.pos()
	lateral := p.accept("lateral")
	switch {
	case p.tok.kind == stringToken:
		p.lacks("a file name as a table (use read_csv or read_parquet)")
	case !p.accept("("):
		name := p.tableName()
		if name.Schema.Text == "" && p.accept("(") {
			return p.tableFunc(pos, strings.ToLower(name.Text))
		}
		return p.table(name)
	case lateral || p.startsQuery():
		return &Derived{pos, p.closedQuery(), lateral}
	}
	ref := p.joins()
	if first, ok := ref.(*Derived); ok {
		first.Query = p.continueQuery(first.Query)
	}
	p.expect(")")
	return ref
}

func (p *parser) table(name TableName) TableRef {
	if p.defined != nil && name.Schema.Text == "" {
		folded := strings.ToLower(name.Text)
		if reads, ok := p.defined[folded]; ok {
			p.defined[folded] = reads + 1
			return &Table{name}
		}
	}
	p.reads = append(p.reads, name.Text)
	p.noteSource(name.Schema)
	return &Table{name}
}

func (p *parser) tableFunc(pos Pos, name string) TableRef {
	f := &TableFunc{Pos: pos, Name: name}
	p.noteSource(Name{})
	for more := !p.is(")"); more; more = p.accept(",") {
		if t := p.ahead(); p.tok.kind == wordToken && (t.is("=") || t.is("=>") || t.is(":=")) {
			f.Options = p.appendOption(f.Options)
		} else {
			f.Args = append(f.Args, p.expr())
		}
	}
	p.expect(")")
	p.refuse("WITH ORDINALITY", "with", "ordinality")
	return f
}

// noteSource records that FROM names a table of information_schema, or anything else.
func (p *parser) noteSource(schema Name) {
	if strings.EqualFold(schema.Text, "information_schema") {
		p.readsSystem = true
	} else {
		p.readsOther = true
	}
}

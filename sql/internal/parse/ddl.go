package parse

import "strings"

func (p *parser) create() Body {
	replace := p.accept("or", "replace")
	if p.accept("view") {
		return p.createView(replace)
	}
	if !replace && p.accept("aggregating", "index") {
		return p.createIndex()
	}
	if !replace && p.accept("external", "table") {
		return p.createExternal()
	}
	kind := p.acceptOne("fact", "dimension")
	if !p.is("table") {
		p.otherObject("CREATE")
	}
	if replace {
		p.lacks("CREATE OR REPLACE TABLE (drop it first, in one transaction)")
	}
	p.advance()
	return p.createTable(kind == "dimension")
}

var (
	objectModifiers = wordSet("aggregating external foreign global local materialized recursive temp temporary unique unlogged")
	objectWords     = wordSet(`database domain extension function index macro procedure role schema
		sequence trigger type user view`)
)

// otherObject refuses verb for anything but the objects that Stele has.
func (p *parser) otherObject(verb string) {
	switch word := strings.ToUpper(p.tok.text); {
	case p.tok.kind != wordToken:
	case p.is("index"):
		p.lacks(verb + " INDEX (a table has a PRIMARY INDEX, and may have AGGREGATING INDEXes)")
	case verb == "CREATE" && p.is("aggregating", "index"):
		p.lacks("CREATE OR REPLACE AGGREGATING INDEX (drop it first, in one transaction)")
	case objectModifiers[p.tok.text] && p.ahead().kind == wordToken:
		p.lacks(verb + " " + word + " " + strings.ToUpper(p.ahead().text))
	case objectWords[p.tok.text]:
		p.lacks(verb + " " + word)
	}
	p.expected("TABLE or VIEW")
}

func (p *parser) createView(replace bool) Body {
	v := &CreateView{Replace: replace, IfNotExists: p.accept("if", "not", "exists"), View: p.tableName(), Columns: p.names()}
	p.expect("as")
	start := p.tok.pos
	v.Query = p.query()
	v.SQL = p.stored(start)
	return v
}

// stored returns the text since start, which the catalog is to keep.
func (p *parser) stored(start int) string {
	if p.params > 0 {
		p.failf(Pos(start), "a definition cannot have parameters")
	}
	if p.secretAt > start {
		p.failf(Pos(p.secretAt), "CREDENTIALS are never stored, so a definition cannot have them; read the files through an external table")
	}
	return strings.Clone(p.src[start:p.lastEnd])
}

func (p *parser) formula(floor int) Formula {
	start := p.tok.pos
	e := p.exprAbove(floor)
	return Formula{e, p.stored(start)}
}

func (p *parser) createTable(dimension bool) Body {
	t := &CreateTable{Dimension: dimension, IfNotExists: p.accept("if", "not", "exists"), Table: p.tableName()}
	if p.onlyNames() {
		t.Names = p.names()
	} else if p.accept("(") {
		t.Columns = columnList(p, p.columnDef)
		p.expect(")")
	}
	for more := true; more; {
		switch {
		case t.PrimaryIndex == nil && p.accept("primary", "index"):
			if t.PrimaryIndex = p.names(); t.PrimaryIndex == nil {
				t.PrimaryIndex = list(p, p.name)
			}
		case t.PartitionBy == nil && p.accept("partition", "by"):
			t.PartitionBy = p.partitionKeys()
		default:
			more = false
		}
	}
	p.refuseConstraint()
	p.refuse("a table's storage option", "with")
	switch {
	case t.Columns != nil:
		p.refuse("CREATE TABLE AS with column types (cast in the query)", "as")
	case !p.accept("as"):
		p.expected("columns with their types, or AS")
	default:
		t.As = p.query()
		p.refuse("WITH NO DATA (use LIMIT 0)", "with", "no", "data")
		p.accept("with", "data")
	}
	return t
}

// onlyNames reports whether a list of columns without types is next.
func (p *parser) onlyNames() bool {
	l := p.lexer
	l.next()
	after := l.next()
	return p.is("(") && (after.is(",") || after.is(")"))
}

func (p *parser) partitionKeys() []Formula {
	for _, method := range []string{"range", "list", "hash"} {
		p.refuse("PARTITION BY "+strings.ToUpper(method), method, "(")
	}
	closed := p.accept("(")
	keys := columnList(p, func() Formula { return p.formula(bindsNothing) })
	if closed {
		p.expect(")")
	}
	return keys
}

func (p *parser) refuseConstraint() {
	p.refuse("PRIMARY KEY (PRIMARY INDEX sorts a table, without making rows unique)", "primary", "key")
	p.refuse("FOREIGN KEY", "foreign", "key")
	p.refuse("CHECK", "check", "(")
	p.refuse("UNIQUE", "unique")
	p.refuse("CONSTRAINT", "constraint")
}

func (p *parser) columnDef() ColumnDef {
	p.refuseConstraint()
	p.refuse("CREATE TABLE LIKE", "like")
	if p.is("primary", "index") {
		p.failf(p.pos(), "PRIMARY INDEX goes after the parenthesis that closes the columns")
	}
	def := ColumnDef{Name: p.name(), Type: p.typeName()}
	for declared := false; ; {
		switch {
		case !declared && p.accept("not", "null"):
			declared, def.NotNull = true, true
		case !declared && p.accept("null"):
			declared = true
		case def.Default.Expr == nil && p.accept("default"):
			def.Default = p.formula(bindsNothing)
		default:
			p.refuseConstraint()
			p.refuse("REFERENCES", "references")
			p.refuse("GENERATED", "generated")
			p.refuse("AUTO_INCREMENT", "auto_increment")
			return def
		}
	}
}

func (p *parser) drop() Body {
	if p.accept("aggregating", "index") {
		return p.dropIndex()
	}
	d := &Drop{View: p.accept("view")}
	if !d.View {
		d.External = p.acceptOne("fact", "dimension", "external") == "external"
		if !p.accept("table") {
			p.otherObject("DROP")
		}
	}
	d.IfExists = p.accept("if", "exists")
	d.Names = list(p, p.tableName)
	d.Cascade = p.acceptOne("cascade", "restrict") == "cascade"
	return d
}

func (p *parser) alter() Body {
	if !p.accept("table") {
		p.otherObject("ALTER")
	}
	a := &AlterTable{IfExists: p.accept("if", "exists"), Table: p.tableName()}
	if pos := p.pos(); p.accept("drop", "partition") {
		a.Changes = []Change{{Pos: pos, Kind: DropPartition, Values: list(p, p.expr)}}
	} else {
		a.Changes = columnList(p, p.change)
	}
	return a
}

func (p *parser) change() Change {
	c := Change{Pos: p.pos()}
	switch {
	case p.accept("add"):
		p.accept("column")
		c.Kind, c.Optional, c.Column = AddColumn, p.accept("if", "not", "exists"), p.columnDef()
	case p.accept("drop"):
		p.refuse("DROP CONSTRAINT", "constraint")
		p.accept("column")
		c.Kind, c.Optional, c.Column.Name = DropColumn, p.accept("if", "exists"), p.name()
		p.refuse("DROP COLUMN with CASCADE (drop the views first)", "cascade")
		p.accept("restrict")
	case p.accept("rename", "to"):
		c.Kind, c.NewName = RenameTable, p.name()
	case p.accept("rename"):
		p.accept("column")
		c.Kind, c.Column.Name = RenameColumn, p.name()
		p.expect("to")
		c.NewName = p.name()
	default:
		p.refuse("ALTER COLUMN", "alter")
		p.refuse("ALTER TABLE SET", "set")
		p.expected("ADD, DROP or RENAME")
	}
	return c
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

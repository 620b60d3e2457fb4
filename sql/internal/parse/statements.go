package parse

import (
	"strings"

	"github.com/steledb/stele/internal/fault"
)

func (p *parser) body() Body {
	if p.startsData() {
		return p.data()
	}
	if body := p.management(); body != nil {
		return body
	}
	switch word := p.acceptOne("create", "drop", "alter", "truncate", "explain", "set", "reset", "show",
		"describe", "desc", "vacuum", "begin", "start", "commit", "end", "rollback", "abort"); word {
	case "create":
		return p.create()
	case "drop":
		return p.drop()
	case "alter":
		return p.alter()
	case "truncate":
		p.accept("table")
		truncate := &Truncate{Table: p.tableName()}
		p.refuse("TRUNCATE of several tables (truncate each, in one transaction)", ",")
		return truncate
	case "explain":
		return p.explain()
	case "set":
		return p.set()
	case "reset":
		return &Set{Option: Option{Name: p.name()}, Default: true}
	case "show":
		return p.show()
	case "describe", "desc":
		p.accept("table")
		return &Describe{Table: p.tableName()}
	case "vacuum":
		return p.vacuum()
	case "":
		return p.unknownStatement()
	default:
		return p.transaction(word)
	}
}

func (p *parser) unknownStatement() Body {
	switch {
	case p.tok.kind != wordToken:
		p.expected("a statement")
	case p.accept("stop"):
		p.expected("ENGINE")
	case p.is("use"):
		p.lacks("USE of anything but an ENGINE")
	case lackingStatements[p.tok.text]:
		p.lacks(strings.ToUpper(p.tok.text))
	}
	p.failf(p.pos(), "no statement starts with %s%s", p.found(), fault.Suggest(p.tok.text, statementWords))
	return nil
}

func (p *parser) explain() Body {
	e := &Explain{Analyze: p.acceptOne("analyze", "analyse") != "" || p.accept("(", "analyze", ")")}
	for _, option := range []string{"verbose", "format", "costs", "buffers", "analyze"} {
		if p.is(option) || p.is("(", option) {
			p.lacks("an option of EXPLAIN other than ANALYZE")
		}
	}
	switch {
	case p.accept("create"):
		e.Inner = p.create()
	case p.startsData():
		e.Inner = p.data()
	default:
		p.expected("SELECT, INSERT, UPDATE, DELETE, COPY or CREATE TABLE AS")
	}
	return e
}

func (p *parser) transaction(word string) Body {
	if word == "start" {
		p.expect("transaction")
	} else {
		p.acceptOne("transaction", "work")
	}
	p.refuse("AND CHAIN", "and", "chain")
	switch word {
	case "commit", "end":
		return &Commit{}
	case "rollback", "abort":
		p.refuse("ROLLBACK TO SAVEPOINT", "to")
		return &Rollback{}
	}
	begin := &Begin{}
	for {
		switch {
		case p.accept("read", "only"):
			begin.ReadOnly = true
		case p.accept("read", "write"):
			begin.ReadOnly = false
		case p.accept("isolation", "level"):
			// Snapshot isolation gives all that the weaker levels promise.
			if !p.accept("snapshot") && !p.accept("repeatable", "read") && !p.accept("read", "committed") && !p.accept("read", "uncommitted") {
				p.refuse("SERIALIZABLE (transactions have snapshot isolation)", "serializable")
				p.expected("an isolation level")
			}
		case !p.accept(","):
			return begin
		}
	}
}

func (p *parser) set() Body {
	p.refuse("SET LOCAL", "local")
	p.refuse("SET TRANSACTION", "transaction")
	p.refuse("SET TIME ZONE (the zone is always UTC)", "time", "zone")
	p.accept("session")
	s := &Set{Option: Option{Name: p.name()}}
	if !p.accept("to") {
		p.expect("=")
	}
	if s.Default = p.accept("default"); !s.Default {
		s.Value = p.optionValue()
	}
	return s
}

func (p *parser) show() Body {
	p.refuse("SHOW CREATE (see ddl in information_schema.tables)", "create")
	if p.accept("columns", "from") || p.accept("columns", "in") {
		return &Describe{Table: p.tableName()}
	}
	return &Show{What: p.label()}
}

func (p *parser) vacuum() Body {
	v := &Vacuum{}
	p.refuse("VACUUM FULL", "full")
	p.refuse("VACUUM ANALYZE", "analyze")
	if p.tok.isName() {
		name := p.tableName()
		v.Table = &name
	}
	for _, option := range p.options() {
		if !strings.EqualFold(option.Name.Text, "purge") {
			p.failf(option.Name.Pos, "VACUUM has no option %q; its only one is PURGE", option.Name.Text)
		}
		v.Purge = p.truth(option)
	}
	return v
}

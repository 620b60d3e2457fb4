package parse

import (
	"strconv"
	"strings"
)

func (t token) isName() bool {
	return t.kind == quotedToken || t.kind == wordToken && !reserved[t.text]
}

func (p *parser) name() Name {
	if p.tok.kind == wordToken && reserved[p.tok.text] {
		p.failf(p.pos(), "expected a name, found the reserved word %s; as a name it needs double quotes", strings.ToUpper(p.tok.text))
	}
	return p.label()
}

// label parses a name where even a reserved word is one.
func (p *parser) label() Name {
	name := Name{Pos: p.pos(), Text: p.tok.text, Quoted: p.tok.kind == quotedToken}
	switch {
	case p.tok.kind == wordToken:
		name.Text = p.src[p.tok.pos:p.tok.end]
	case !name.Quoted:
		p.expected("a name")
	case name.Text == "":
		p.failf(p.pos(), "a name cannot be empty")
	}
	p.advance()
	return name
}

// names parses a list of names in parentheses, if there is one.
func (p *parser) names() []Name {
	if !p.accept("(") {
		return nil
	}
	names := columnList(p, p.name)
	p.expect(")")
	return names
}

func (p *parser) tableName() TableName {
	name := TableName{Name: p.name()}
	if p.accept(".") {
		name = TableName{Schema: name.Name, Name: p.label()}
	}
	p.refuse("a name with a database", ".")
	return name
}

// alias parses [AS] name, if it is there.
func (p *parser) alias() Name {
	if p.accept("as") || p.tok.isName() && (p.tok.kind == quotedToken || !clauseWords[p.tok.text]) {
		return p.label()
	}
	return Name{}
}

func (p *parser) typeName() TypeName {
	if !p.tok.isName() {
		p.expected("a type")
	}
	t := TypeName{Pos: p.pos(), Name: strings.ToLower(p.tok.text)}
	p.advance()
	switch {
	case t.Name == "double" && p.accept("precision"):
		t.Name = "double precision"
	case (t.Name == "character" || t.Name == "char") && p.accept("varying"):
		t.Name = "varchar"
	}
	if p.accept("(") {
		t.Args = list(p, p.smallNumber)
		p.expect(")")
	}
	if t.Name == "timestamp" || t.Name == "time" {
		if p.accept("with", "time", "zone") {
			t.Name += "tz"
		} else {
			p.accept("without", "time", "zone")
		}
	}
	p.refuse("an array type", "[")
	p.refuse("an array type", "array")
	return t
}

func (p *parser) smallNumber() int {
	n, err := strconv.ParseInt(p.tok.text, 10, 32)
	if p.tok.kind != numberToken || err != nil {
		p.expected("a whole number")
	}
	p.advance()
	return int(n)
}

// Package parse turns SQL text into syntax trees, by recursive descent.
//
// No tree that it returns is deeper than fault.MaxNesting, so later passes may
// recurse. Chains of AND, OR and one set operation are flat, and so any length.
package parse

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/sqltext"
)

// Parse returns the statements of script, which semicolons part. As it goes it
// tells reserve, which may be nil, the bytes of their trees, and stops if that fails.
func Parse(ctx context.Context, script string, reserve func(bytes int64) error) (_ []Statement, err error) {
	defer fault.Catch(&err)
	p := parser{lexer: lexer{src: script}, ctx: ctx, reserve: reserve}
	var statements []Statement
	for p.advance(); p.tok.kind != endToken; {
		if p.is(";") {
			p.advance()
			continue
		}
		statements = append(statements, p.statement())
	}
	return statements, nil
}

// ErrorAt returns err placed at pos in the statement's script.
func (s Statement) ErrorAt(class fault.Class, pos Pos, err error) error {
	return fault.At(class, s.script, int(pos), err)
}

// Errorf returns a planning error placed at pos.
func (s Statement) Errorf(pos Pos, format string, args ...any) error {
	return s.ErrorAt(fault.Planning, pos, fmt.Errorf(format, args...))
}

type parser struct {
	lexer
	tok     token
	lastEnd int // of the token before tok
	start   int // of the statement

	ctx     context.Context
	reserve func(bytes int64) error
	// Of the tokens passed, heldTokens are those whose trees are kept.
	tokens, heldTokens int

	reads   []string
	defined map[string]int // how often each name of a WITH, in lower case, has been read
	// Whether FROM names a table of information_schema, and any other source.
	readsSystem, readsOther bool

	params               int
	numbered, positional bool

	// depth is that of the node being parsed. deepest is that of the lowest leaf
	// of the chain being parsed, which each new link pushes down by one.
	depth, deepest int

	secretAt int // where credentials were last given, or 0

	literals []Literal // allocated in bulk, for large VALUES
}

func (p *parser) statement() Statement {
	p.start, p.params, p.numbered, p.positional, p.deepest = p.tok.pos, 0, false, false, 0
	p.reads, p.defined, p.readsSystem, p.readsOther = nil, nil, false, false
	p.checkLength()
	body := p.body()
	if p.tok.kind != endToken && !p.is(";") {
		p.expected("the end of the statement")
	}
	return Statement{Text: p.src[p.start:p.lastEnd], Params: p.params, Body: body, Reads: p.reads, OnlySystem: p.readsSystem && !p.readsOther, script: p.src}
}

func (p *parser) advance() {
	p.lastEnd = p.tok.end
	p.countToken()
	if p.tok = p.next(); p.tok.kind == badToken {
		p.fail(p.pos(), errors.New(p.tok.text))
	}
}

func (p *parser) pos() Pos { return Pos(p.tok.pos) }

// ahead returns the token after tok.
func (p *parser) ahead() token {
	l := p.lexer
	return l.next()
}

func (t token) is(text string) bool {
	return (t.kind == symbolToken || t.kind == wordToken) && t.text == text
}

// is reports whether the next tokens are these lower-case words or symbols.
func (p *parser) is(first string, more ...string) bool {
	if !p.tok.is(first) {
		return false
	}
	l := p.lexer
	for _, text := range more {
		if !l.next().is(text) {
			return false
		}
	}
	return true
}

// accept is like is, and passes the tokens if they are there.
func (p *parser) accept(first string, more ...string) bool {
	if !p.is(first, more...) {
		return false
	}
	for range 1 + len(more) {
		p.advance()
	}
	return true
}

// acceptOne passes and returns whichever of words is next, or returns "".
func (p *parser) acceptOne(words ...string) string {
	for _, word := range words {
		if p.accept(word) {
			return word
		}
	}
	return ""
}

func (p *parser) expect(texts ...string) {
	for _, text := range texts {
		if p.accept(text) {
			continue
		}
		if sqltext.IsWordByte(text[0]) {
			p.expected(strings.ToUpper(text))
		}
		p.expected(`"` + text + `"`)
	}
}

func (p *parser) fail(pos Pos, err error) {
	fault.Abort(fault.At(fault.Syntax, p.src, int(pos), err))
}

func (p *parser) failf(pos Pos, format string, args ...any) { p.fail(pos, fmt.Errorf(format, args...)) }

// expected refuses the next token.
func (p *parser) expected(what string) {
	if feature := lacking[p.tok.text]; feature != "" && p.is(p.tok.text) {
		p.lacks(feature)
	}
	if p.tok.kind == endToken {
		p.failf(Pos(p.lastEnd), "expected %s, but the statement ends", what)
	}
	p.failf(p.pos(), "expected %s, found %s", what, p.found())
}

// found returns the next token as a message shows it.
func (p *parser) found() string {
	const longest = 40
	text := p.src[p.tok.pos:p.tok.end]
	if p.mayBeSecret() {
		return "something else"
	}
	if p.tok.kind == stringToken || p.tok.kind == quotedToken {
		return fmt.Sprintf("%.*s", longest, text)
	}
	return fmt.Sprintf("%.*q", longest, text)
}

// lacks refuses a feature of other databases by its name.
func (p *parser) lacks(feature string) {
	fault.Abort(fault.At(fault.Planning, p.src, p.tok.pos, fmt.Errorf("%s is not supported", feature)))
}

// refuse is lacks if the next tokens are these.
func (p *parser) refuse(feature, first string, more ...string) {
	if p.is(first, more...) {
		p.lacks(feature)
	}
}

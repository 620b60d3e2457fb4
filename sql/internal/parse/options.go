package parse

import (
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/vec"
)

// options parses [WITH] name = value ..., with or without parentheses and commas.
func (p *parser) options() []Option {
	with := p.accept("with")
	closed := p.accept("(")
	var options []Option
	for p.tok.kind == wordToken {
		p.refuse("COPY with WHERE", "where")
		options = p.appendOption(options)
		p.checkWidth(len(options))
		p.accept(",")
	}
	if options == nil && (with || closed) {
		p.expected("an option")
	}
	if closed {
		p.expect(")")
	}
	return options
}

// option parses a name and its value. The = may be left out, and so may TRUE.
func (p *parser) option() Option {
	if p.is("csv") {
		name := Name{Pos: p.pos(), Text: "type"}
		return Option{name, p.optionValue()}
	}
	name := p.label()
	if IsSecret(name.Text) {
		return p.secretOption(name)
	}
	if p.acceptOne("=", "=>", ":=", "as") == "" && !p.startsBareValue(name) {
		return Option{name, vec.BoolValue(true)}
	}
	return Option{name, p.optionValue()}
}

// startsBareValue tells a value from the next option's name.
func (p *parser) startsBareValue(option Name) bool {
	if p.tok.kind != wordToken {
		return p.tok.kind != endToken && p.tok.kind != symbolToken
	}
	return !strings.EqualFold(option.Text, "header") || p.is("true") || p.is("false") || p.is("on") || p.is("off")
}

func (p *parser) optionValue() vec.Value {
	closed := p.accept("(")
	sign := p.acceptOne("-")
	value := vec.TextValue(sign + p.tok.text)
	switch {
	case p.tok.kind == numberToken:
		if n, err := strconv.ParseInt(value.Str, 10, 64); err == nil {
			value = vec.BigIntValue(n)
		}
	case sign != "":
		p.expected("a number")
	case p.is("true"), p.is("false"):
		value = vec.BoolValue(p.is("true"))
	case p.tok.kind == wordToken:
		value.Str = p.src[p.tok.pos:p.tok.end]
	case p.tok.kind == paramToken:
		p.lacks("a parameter as the value of a setting or option")
	case p.tok.kind != stringToken && p.tok.kind != quotedToken:
		p.expected("a value")
	}
	p.advance()
	if closed {
		p.expect(")")
	}
	return value
}

func (p *parser) truth(option Option) bool {
	if option.Value.Type != vec.BooleanType {
		p.failf(option.Name.Pos, "%s takes TRUE or FALSE", strings.ToUpper(option.Name.Text))
	}
	return option.Value.Word != 0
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

package parse

import "strings"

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
	if p.tok.kind == symbolToken {
		return false
	}
	before := strings.ToLower(p.src[p.start:p.tok.pos])
	return p.secretAt > p.start || p.tok.kind == stringToken && (strings.Contains(before, "credential") || strings.Contains(before, "aws_"))
}

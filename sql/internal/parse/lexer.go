package parse

import (
	"strings"
	"unicode/utf8"

	"github.com/steledb/stele/internal/sqltext"
)

type tokenKind uint8

const (
	endToken    tokenKind = iota
	wordToken             // text is in lower case
	quotedToken           // text is the name
	stringToken           // text is the value
	numberToken
	paramToken
	symbolToken
	badToken // text says what is wrong
)

type token struct {
	kind     tokenKind
	text     string
	pos, end int
}

// A lexer is a position in a script. Copying it looks ahead.
type lexer struct {
	src string
	at  int
	// started is set once the statement has a token: from then on // opens no comment.
	started bool
}

// symbols has the operators of several characters, the longer before their prefixes.
var symbols = []string{
	"!~~*", "!~~", "!~*", "~~*", "->>", "<=", ">=", "<>", "!=", "==", "||", "::", "=>", ":=", "!~", "~*", "~~", "->", "<<", ">>",
}

func (l *lexer) next() token {
	if !l.skipSpace() {
		return l.bad(l.at, "the comment is never closed")
	}
	start := l.at
	if start == len(l.src) {
		return token{kind: endToken, pos: start, end: start}
	}
	c := l.src[start]
	l.started = c != ';'
	switch {
	case c == ',' || c == '(' || c == ')':
		l.at++
		return l.token(symbolToken, start)
	case sqltext.IsDigit(c) || c == '.' && sqltext.IsDigit(l.peek(1)):
		return l.number()
	case c == '\'':
		return l.quoted(stringToken)
	case c == '"':
		return l.quoted(quotedToken)
	case c|0x20 == 'e' && l.peek(1) == '\'':
		return l.escaped()
	case c == '?' || c == '$' && sqltext.IsDigit(l.peek(1)):
		l.at++
		if c == '$' {
			l.skipDigits()
		}
		return l.token(paramToken, start)
	case c == '$' && sqltext.DollarTag(l.src[start:]) > 0:
		return l.dollarQuoted()
	case sqltext.IsWordByte(c):
		return l.word()
	}
	return l.symbol()
}

func (l *lexer) token(kind tokenKind, start int) token {
	return token{kind: kind, text: l.src[start:l.at], pos: start, end: l.at}
}

func (l *lexer) bad(pos int, message string) token {
	l.at = len(l.src)
	return token{kind: badToken, text: message, pos: pos, end: pos}
}

func (l *lexer) peek(ahead int) byte {
	if l.at+ahead < len(l.src) {
		return l.src[l.at+ahead]
	}
	return 0
}

// skipSpace passes space and comments. It stops, false, at a comment without an end.
func (l *lexer) skipSpace() bool {
	for l.at < len(l.src) {
		switch c := l.src[l.at]; {
		case sqltext.IsSpace(c):
			l.at++
		case c == '-' && l.peek(1) == '-', c == '/' && l.peek(1) == '/' && !l.started:
			for l.at < len(l.src) && l.src[l.at] != '\n' && l.src[l.at] != '\r' {
				l.at++
			}
		case c == '/' && l.peek(1) == '*':
			if !l.skipBlockComment() {
				return false
			}
		case c >= utf8.RuneSelf:
			size := sqltext.WideSpace(l.src[l.at:])
			if size == 0 {
				return true
			}
			l.at += size
		default:
			return true
		}
	}
	return true
}

func (l *lexer) skipBlockComment() bool {
	depth := 0
	for i := l.at; i+1 < len(l.src); i++ {
		switch l.src[i : i+2] {
		case "/*":
			depth++
			i++
		case "*/":
			i++
			if depth--; depth == 0 {
				l.at = i + 1
				return true
			}
		}
	}
	return false
}

func (l *lexer) skipDigits() {
	for sqltext.IsDigit(l.peek(0)) || l.peek(0) == '_' && sqltext.IsDigit(l.peek(1)) && sqltext.IsDigit(l.src[l.at-1]) {
		l.at++
	}
}

func (l *lexer) number() token {
	start := l.at
	l.skipDigits()
	if l.peek(0) == '.' {
		l.at++
		l.skipDigits()
	}
	if sign := l.peek(1); l.peek(0)|0x20 == 'e' && (sqltext.IsDigit(sign) || (sign == '+' || sign == '-') && sqltext.IsDigit(l.peek(2))) {
		l.at += 2
		l.skipDigits()
	}
	if sqltext.IsWordByte(l.peek(0)) && sqltext.WideSpace(l.src[l.at:]) == 0 {
		return l.bad(start, "a number must be decimal, with a space before any word that follows")
	}
	t := l.token(numberToken, start)
	if strings.IndexByte(t.text, '_') >= 0 {
		t.text = strings.ReplaceAll(t.text, "_", "")
	}
	return t
}

func (l *lexer) word() token {
	start := l.at
	for c := l.peek(0); sqltext.IsWordByte(c) && (c < utf8.RuneSelf || sqltext.WideSpace(l.src[l.at:]) == 0); c = l.peek(0) {
		l.at++
	}
	t := l.token(wordToken, start)
	if !utf8.ValidString(t.text) {
		return l.bad(start, "the name is not valid UTF-8")
	}
	t.text = strings.ToLower(t.text)
	return t
}

func (l *lexer) symbol() token {
	start := l.at
	l.at++
	if next := l.peek(0); sqltext.IsSpace(next) || sqltext.IsWordByte(next) {
		return l.token(symbolToken, start)
	}
	for _, s := range symbols {
		if s[0] == l.src[start] && strings.HasPrefix(l.src[start:], s) {
			l.at = start + len(s)
			break
		}
	}
	return l.token(symbolToken, start)
}

// StartsWith reports whether the first token of text is a word, given in lower case.
func StartsWith(text, word string) bool {
	l := lexer{src: text}
	return l.next().is(word)
}

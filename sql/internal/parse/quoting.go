package parse

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/steledb/stele/internal/sqltext"
)

const unclosedQuote = "the quote is never closed"

// quoted reads a string or a name, in which a doubled quote stands for one.
func (l *lexer) quoted(kind tokenKind) token {
	start, quote := l.at, l.src[l.at]
	doubled := false
	for {
		n := strings.IndexByte(l.src[l.at+1:], quote)
		if n < 0 {
			return l.bad(start, unclosedQuote)
		}
		if l.at += n + 2; l.peek(0) != quote {
			break
		}
		doubled = true
	}
	text := l.src[start+1 : l.at-1]
	if doubled {
		text = strings.ReplaceAll(text, string([]byte{quote, quote}), string(quote))
	}
	return l.text(kind, start, text)
}

func (l *lexer) text(kind tokenKind, start int, text string) token {
	if !utf8.ValidString(text) {
		return l.bad(start, `the text is not valid UTF-8; write bytes as '\x...'::BYTEA`)
	}
	return token{kind: kind, text: text, pos: start, end: l.at}
}

func (l *lexer) dollarQuoted() token {
	start := l.at
	tag := l.src[start : start+sqltext.DollarTag(l.src[start:])]
	text, _, closed := strings.Cut(l.src[start+len(tag):], tag)
	if !closed {
		return l.bad(start, unclosedQuote)
	}
	l.at += 2*len(tag) + len(text)
	return l.text(stringToken, start, text)
}

// escaped reads an E'...' string.
func (l *lexer) escaped() token {
	start := l.at
	var text []byte
	for l.at += 2; l.at < len(l.src); {
		c := l.src[l.at]
		l.at++
		switch {
		case c == '\\' && l.at < len(l.src):
			var ok bool
			if text, ok = l.escape(text); !ok {
				return l.bad(start, `the string has a bad Unicode escape; write \uXXXX or \UXXXXXXXX`)
			}
		case c != '\'':
			text = append(text, c)
		case l.peek(0) == '\'':
			text = append(text, c)
			l.at++
		default:
			return l.text(stringToken, start, string(text))
		}
	}
	return l.bad(start, unclosedQuote)
}

// escape appends what the characters after a backslash stand for.
func (l *lexer) escape(text []byte) ([]byte, bool) {
	if n, count := l.digits(8, 3); count > 0 {
		return append(text, byte(n)), true
	}
	c := l.src[l.at]
	l.at++
	switch c {
	case 'b', 'f', 'n', 'r', 't':
		c = "\b\f\n\r\t"[strings.IndexByte("bfnrt", c)]
	case 'x':
		if n, count := l.digits(16, 2); count > 0 {
			c = byte(n)
		}
	case 'U':
		r, count := l.digits(16, 8)
		return utf8.AppendRune(text, r), count == 8 && utf8.ValidRune(r)
	case 'u':
		r, count := l.digits(16, 4)
		if utf16.IsSurrogate(r) && strings.HasPrefix(l.src[l.at:], `\u`) {
			l.at += 2
			low, _ := l.digits(16, 4)
			r = utf16.DecodeRune(r, low)
			return utf8.AppendRune(text, r), r != utf8.RuneError
		}
		return utf8.AppendRune(text, r), count == 4 && utf8.ValidRune(r)
	}
	return append(text, c), true
}

// digits reads a number of up to most digits.
func (l *lexer) digits(base, most int) (n rune, count int) {
	for ; count < most && l.at < len(l.src); count++ {
		digit, err := strconv.ParseUint(l.src[l.at:l.at+1], base, 8)
		if err != nil {
			break
		}
		n = n*rune(base) + rune(digit)
		l.at++
	}
	return n, count
}

// Quote returns name as SQL must write it to mean that name.
func Quote(name string) string {
	l := lexer{src: name, started: true}
	if t := l.next(); t.kind == wordToken && t.pos == 0 && t.end == len(name) && !reserved[t.text] && !special[t.text] {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

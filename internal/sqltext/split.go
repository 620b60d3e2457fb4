package sqltext

import (
	"bytes"
	"unicode/utf8"
)

// A Splitter finds where statements end in text that arrives in pieces, looking
// at each byte once. The zero Splitter is ready.
type Splitter struct {
	at      int
	started bool // the statement has a token
	inWord  bool
	// closer ends the quote or line comment that is open, if any.
	closer   string
	escapes  bool // the open quote is an E string
	comments int  // open block comments
}

// Next returns the length of the first statement in buf, with its semicolon.
// After false, call again with more text appended to buf; after true, with buf[end:].
func (s *Splitter) Next(buf []byte) (end int, ok bool) {
	for s.at < len(buf) {
		if buf[s.at] == ';' && s.comments == 0 && s.closer == "" {
			end = s.at + 1
			*s = Splitter{}
			return end, true
		}
		n := s.step(buf[s.at:])
		if n == 0 {
			break
		}
		s.at += n
	}
	return 0, false
}

// The steps below return how many bytes they passed: 0 if that depends on text yet to come.

func (s *Splitter) step(rest []byte) int {
	switch {
	case s.comments > 0:
		return s.inComment(rest)
	case s.closer != "":
		return s.inQuote(rest)
	}
	return s.inCode(rest)
}

func (s *Splitter) inComment(rest []byte) int {
	switch {
	case len(rest) < 2:
		return 0
	case rest[0] == '/' && rest[1] == '*':
		s.comments++
	case rest[0] == '*' && rest[1] == '/':
		s.comments--
	default:
		return 1
	}
	return 2
}

func (s *Splitter) inQuote(rest []byte) int {
	n := len(s.closer)
	switch {
	case s.escapes && len(rest) < 2, len(rest) < n:
		return 0
	case s.escapes && (rest[0] == '\\' || rest[0] == '\'' && rest[1] == '\''):
		return 2
	case string(rest[:n]) == s.closer, s.closer == "\n" && rest[0] == '\r':
		s.closer, s.escapes = "", false
		return n
	}
	return 1
}

func (s *Splitter) inCode(rest []byte) int {
	c := rest[0]
	if c >= utf8.RuneSelf {
		if !utf8.FullRune(rest) {
			return 0
		}
		if n := WideSpace(string(rest[:min(len(rest), utf8.UTFMax)])); n > 0 {
			s.inWord = false
			return n
		}
	}
	if s.inWord && IsWordByte(c) {
		return 1
	}
	s.inWord = false
	switch {
	case IsSpace(c):
		return 1
	case len(rest) < 2:
		return 0
	case c == '-' && rest[1] == '-', c == '/' && rest[1] == '/' && !s.started:
		s.closer = "\n"
		return 2
	case c == '/' && rest[1] == '*':
		s.comments = 1
		return 2
	}
	s.started = true
	return s.open(rest)
}

// open passes the start of a token.
func (s *Splitter) open(rest []byte) int {
	c := rest[0]
	switch {
	case c == '\'' || c == '"':
		s.closer = string(c)
	case c|0x20 == 'e' && rest[1] == '\'':
		s.closer, s.escapes = "'", true
		return 2
	case c == '$' && IsDigit(rest[1]):
	case c == '$':
		if n := DollarTag(rest); n > 0 {
			s.closer = string(rest[:n])
			return n
		}
		if len(rest) < longestTag && !bytes.ContainsAny(rest, "; \n") {
			return 0
		}
		s.inWord = true
	default:
		s.inWord = IsWordByte(c) && !IsDigit(c)
	}
	return 1
}

// Blank reports whether text holds nothing but space and whole comments.
func Blank(text string) bool {
	var s Splitter
	var buf [2 * utf8.UTFMax]byte
	for s.at < len(text) && !s.started {
		// Before the first token a step looks at one character or two. With
		// line breaks after them, it does not have to wait for more.
		next := append(buf[:0], text[s.at:min(s.at+utf8.UTFMax, len(text))]...)
		s.at += s.step(append(next, "\n\n\n"...))
	}
	return !s.started && s.comments == 0
}

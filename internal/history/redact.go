package history

import (
	"regexp"
	"strings"
)

// piece matches a comment, a quoted text (perhaps unclosed) or a word. Redact
// cannot use the parser: statements that do not parse hold secrets too.
var piece = regexp.MustCompile(`(?s)--[^\n]*|/\*.*?\*/|\b[eE]'(?:[^'\\]|\\.|'')*'?|'(?:[^']|'')*'?|"[^"]*"?|\$\$.*?(?:\$\$|$)|\w+`)

// These match keys in the two places where the parser refuses them.
var (
	keysInURL   = regexp.MustCompile(`://[^/:@'\s]+:[^@'\s]+@`)
	unquotedKey = regexp.MustCompile(`(?i)(\baws_\w*(?:key|secret|token)\w*\s*(?:=>|:=|=)\s*)[^\s'">)$][^\s'")]+`)
)

// Redact returns a statement's text as the history may keep it: cut to a
// bounded length, and with every quoted text masked from the first word on
// that introduces a secret.
func Redact(text string) string {
	text = cut(text, maxText)
	if strings.Contains(text, "://") {
		text = keysInURL.ReplaceAllString(text, "://***@")
	}
	if !mentionsSecret(text) {
		return text
	}
	text = unquotedKey.ReplaceAllString(text, "${1}***")
	masking := false
	return piece.ReplaceAllStringFunc(text, func(p string) string {
		switch {
		case strings.HasPrefix(p, "--") || strings.HasPrefix(p, "/*"):
			if masking || mentionsSecret(p) {
				return "/* *** */"
			}
		case !strings.ContainsAny(p, `'"$`):
			masking = masking || mentionsSecret(p)
		case masking:
			return "'***'"
		}
		return p
	})
}

func mentionsSecret(text string) bool {
	text = strings.ToLower(text)
	return strings.Contains(text, "credential") || strings.Contains(text, "aws_")
}

package server

import (
	"bytes"
	"encoding/hex"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
)

// params are a request's parameters. Of two with one name the first counts, and the URL's come first.
type params map[string]string

// maxParams keeps a body of nothing but names from becoming a huge map.
const maxParams = 100

func (p params) add(name, value string) {
	if _, ok := p[name]; !ok && len(p) < maxParams {
		p[name] = value
	}
}

// addEncoded reads URL-encoded pairs as browsers and GreptimeDB do. Package
// url would drop the SQL of curl -d for a semicolon or a lone percent sign.
func (p params) addEncoded(text string) {
	for pair := range strings.SplitSeq(text, "&") {
		if name, value, _ := strings.Cut(pair, "="); name != "" {
			p.add(unescape(name), unescape(value))
		}
	}
}

func unescape(text string) string {
	var plain strings.Builder
	plain.Grow(len(text))
	for i := 0; i < len(text); i++ {
		c := [1]byte{text[i]}
		if text[i] == '+' {
			c[0] = ' '
		} else if text[i] == '%' && i+2 < len(text) {
			if _, err := hex.Decode(c[:], []byte(text[i+1:i+3])); err == nil {
				i += 2
			}
		}
		plain.WriteByte(c[0])
	}
	return plain.String()
}

// readForm adds the parameters in the body of a POST, unless it has been read.
func (q *request) readForm() error {
	if q.r.Method != http.MethodPost || q.body != nil {
		return nil
	}
	text, err := q.readBody()
	if err != nil {
		return err
	}
	kind, attributes, _ := mime.ParseMediaType(q.r.Header.Get("Content-Type"))
	if kind != "multipart/form-data" {
		q.params.addEncoded(string(text))
		return nil
	}
	for parts := multipart.NewReader(bytes.NewReader(text), attributes["boundary"]); ; {
		var value strings.Builder
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a form that is cut short gives a wrapped io.EOF
			return nil
		}
		if err == nil {
			_, err = io.Copy(&value, part)
		}
		if err != nil {
			return invalidf("the form is malformed: %v", err)
		}
		q.params.add(part.FormName(), value.String())
	}
}

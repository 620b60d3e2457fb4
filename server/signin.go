package server

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"strings"

	"github.com/steledb/stele/internal/access"
)

// signIn learns who is asking.
func (q *request) signIn() (err error) {
	users := q.options.Users
	if q.route.public {
		return nil
	}
	if users == nil {
		q.role = access.Admin
		return nil
	}
	name, password, ok := q.credentials()
	// They may be in a form, but a stranger gets to send only a small one.
	if size := q.r.ContentLength; !ok && !q.route.influx && size > 0 && size < smallBody && q.r.Header.Get("Content-Encoding") == "" {
		if err := q.readForm(); err != nil {
			return err
		}
		name, password, ok = q.credentials()
	}
	if !ok {
		return refusef(http.StatusUnauthorized, codeWrongPassword, "this server needs a name and password: send them as Basic, as Token name:password, or as u and p")
	}
	if q.role, err = users.verify(q.ctx, name, password); err != nil {
		return err
	}
	if q.role == 0 {
		return refusef(http.StatusUnauthorized, codeWrongPassword, "the name or the password is wrong")
	}
	q.tenant = name
	return nil
}

func (q *request) credentials() (name, password string, ok bool) {
	scheme, rest, _ := strings.Cut(cmp.Or(q.r.Header.Get("X-Greptime-Auth"), q.r.Header.Get("Authorization")), " ")
	switch rest = strings.TrimSpace(rest); strings.ToLower(scheme) {
	case "basic":
		if decoded, err := base64.StdEncoding.DecodeString(rest); err == nil {
			return strings.Cut(string(decoded), ":")
		}
	case "token":
		return strings.Cut(rest, ":")
	}
	name, ok = q.params["u"]
	return name, q.params["p"], ok
}

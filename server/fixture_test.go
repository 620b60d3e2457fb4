package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

// A client talks to a server of its test's own, with the same headers each time.
type client struct {
	t      *testing.T
	db     *stele.DB
	web    *httptest.Server
	header http.Header
}

func serve(t *testing.T, database stele.Options, options server.Options) *client {
	t.Helper()
	db, err := stele.Open(t.Context(), "", database)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	handler, err := server.New(db, options)
	check(t, err)
	web := httptest.NewServer(handler)
	t.Cleanup(web.Close)
	return &client{t, db, web, http.Header{}}
}

func serveOpenly(t *testing.T) *client { return serve(t, stele.Options{}, server.Options{}) }

func threeUsers(t *testing.T) *server.Users {
	users, err := server.ParseUsers(strings.NewReader("rita:read:secret\nwalt:write:secret\nada:admin:secret\n"))
	check(t, err)
	return users
}

func (c *client) with(name, value string) *client {
	other := *c
	other.header = c.header.Clone()
	other.header.Set(name, value)
	return &other
}

func (c *client) as(user string) *client { return c.with("Authorization", "Token "+user+":secret") }

type reply struct {
	t      *testing.T
	about  string
	status int
	header http.Header
	body   string
}

// send may run on any goroutine.
func (c *client) send(method, path string, body io.Reader) *reply {
	c.t.Helper()
	r := &reply{t: c.t, about: method + " " + path}
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.web.URL+path, body)
	check(c.t, err)
	request.Header, request.Host = c.header, c.header.Get("Host")
	response, err := c.web.Client().Do(request)
	if err != nil {
		c.t.Error(err)
		return r
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		c.t.Error(err)
	}
	r.status, r.header, r.body = response.StatusCode, response.Header, string(text)
	return r
}

func (c *client) get(path string) *reply { return c.send(http.MethodGet, path, nil) }

func (c *client) post(path, body string) *reply {
	r := c.send(http.MethodPost, path, strings.NewReader(body))
	r.about += fmt.Sprintf(" %.200q", body)
	return r
}

func (c *client) sql(text string) *reply {
	r := c.post("/v1/sql", "sql="+url.QueryEscape(text))
	r.about = text
	return r
}

func (c *client) write(lines string) *reply { return c.post("/v1/influxdb/write", lines) }

// want checks the status, and that the body has each of parts.
func (r *reply) want(status int, parts ...string) *reply {
	r.t.Helper()
	if r.status != status {
		r.t.Errorf("%s: status %d, want %d: %.500s", r.about, r.status, status, r.body)
		return r
	}
	for _, part := range parts {
		if !strings.Contains(r.body, part) {
			r.t.Errorf("%s: no %s in %.1000s", r.about, part, r.body)
		}
	}
	return r
}

func (r *reply) wantHeader(name, want string) *reply {
	r.t.Helper()
	if got := r.header.Get(name); got != want {
		r.t.Errorf("%s: %s is %q, want %q", r.about, name, got, want)
	}
	return r
}

func (r *reply) wantCost(want string) *reply {
	r.t.Helper()
	return r.wantHeader("x-greptime-metrics", want)
}

func (r *reply) wantDenied(parts ...string) {
	r.t.Helper()
	r.want(403, append(parts, `"code":7005`)...)
}

// wantRows checks the JSON of the last output's rows.
func (r *reply) wantRows(want string) *reply {
	r.t.Helper()
	var decoded struct {
		Output []struct {
			Records struct{ Rows json.RawMessage }
		}
	}
	if err := json.Unmarshal([]byte(r.body), &decoded); err != nil || len(decoded.Output) == 0 {
		r.t.Errorf("%s: status %d, %v: %.500s", r.about, r.status, err, r.body)
	} else if got := string(decoded.Output[len(decoded.Output)-1].Records.Rows); got != want {
		r.t.Errorf("%s:\n got %.1000s\nwant %.1000s", r.about, got, want)
	}
	return r
}

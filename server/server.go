// Package server offers a database over HTTP: SQL in the form that GreptimeDB's
// clients speak, InfluxDB line protocol, Prometheus metrics and a console.
//
//	handler, err := server.New(db, server.Options{})
//	err = http.ListenAndServe("127.0.0.1:4000", handler)
//
// To serve it under a path, wrap it in [http.StripPrefix]. The handler starts no
// goroutine and needs no closing; the database stays the caller's.
package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/settings"
)

// Options configure the handler. The zero value serves this machine only, and lets SQL reach no file.
type Options struct {
	// Users are who may sign in. If nil, requests need no credentials and may
	// do what an admin may, but must come over loopback to a loopback name.
	Users *Users
	// FileAccess is the folders and buckets that SQL may name. The default is
	// none, whatever the database allows. It never widens [stele.Options.FileAccess].
	FileAccess []string
	// Timeout bounds a request until its reply begins. The default is ten
	// minutes; a negative value is no bound.
	Timeout time.Duration
	// Logger receives the failures that are the server's fault. The default discards them.
	Logger *slog.Logger
}

const defaultTimeout = 10 * time.Minute

type handler struct {
	db      *stele.DB
	options Options
	files   settings.Values // has only FileAccess
	routes  map[string]*route
	metrics *metrics
	// largeBodies has a token for each large body in memory.
	largeBodies chan struct{}
}

// A route is one path.
type route struct {
	name    string // in metrics
	methods []string
	serve   func(*request) error
	// public needs no credentials.
	public bool
	// page may be reached by a link on another site.
	page bool
	// influx words its errors as InfluxDB does.
	influx bool
}

// New returns the handler of db's HTTP API and console.
func New(db *stele.DB, options Options) (http.Handler, error) {
	if db == nil {
		return nil, errors.New("server.New needs an open database")
	}
	// A nil list would allow any file.
	files, err := settings.Values{FileAccess: append([]string{}, options.FileAccess...)}.Complete()
	if err != nil {
		return nil, err
	}
	if options.Timeout == 0 {
		options.Timeout = defaultTimeout
	}
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	h := &handler{
		db: db, options: options, files: files,
		metrics: newMetrics(), largeBodies: make(chan struct{}, maxLargeBodies),
	}
	get := []string{http.MethodGet, http.MethodHead}
	write := &route{name: "write", methods: []string{http.MethodPost}, serve: (*request).writePoints, influx: true}
	h.routes = map[string]*route{
		"/v1/sql":                   {name: "sql", methods: []string{http.MethodGet, http.MethodPost}, serve: (*request).runSQL},
		"/v1/influxdb/api/v2/write": write,
		"/v1/influxdb/write":        write,
		"/v1/influxdb/ping":         {name: "health", methods: get, serve: (*request).influxPing, public: true, influx: true},
		"/v1/influxdb/health":       {name: "health", methods: get, serve: (*request).influxHealth, public: true, influx: true},
		"/health":                   {name: "health", methods: get, serve: (*request).health, public: true},
		"/metrics":                  {name: "metrics", methods: get, serve: (*request).serveMetrics},
	}
	return h, addConsole(h.routes, get)
}

func (h *handler) allowFile(path string) error {
	if h.files.AllowFile(path) != nil {
		return fmt.Errorf("%w: %q is outside the server's file_access; start it with --file-access for that folder or bucket", fs.ErrPermission, path)
	}
	return nil
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	path := "/" + strings.TrimPrefix(r.URL.Path, "/") // http.StripPrefix may have taken the slash
	q := &request{handler: h, w: w, r: r, route: h.routes[path], start: time.Now(), status: http.StatusOK, params: params{}}
	if q.route == nil {
		q.route = &route{name: "unknown", influx: strings.HasPrefix(path, "/v1/influxdb/")}
	}
	h.metrics.inFlight.Inc()
	defer h.metrics.finished(q)
	defer q.releaseBody()
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if err := q.serve(); err != nil {
		q.fail(err)
	}
}

func (q *request) serve() error {
	if err := q.guard(); err != nil {
		return err
	}
	if q.route.serve == nil {
		return refusef(http.StatusNotFound, codeInvalidArguments, "there is nothing at %.200q; SQL goes to /v1/sql, and line protocol to /v1/influxdb/write", q.r.URL.Path)
	}
	if !slices.Contains(q.route.methods, q.r.Method) {
		allowed := strings.Join(q.route.methods, ", ")
		q.w.Header().Set("Allow", allowed)
		return refusef(http.StatusMethodNotAllowed, codeInvalidArguments, "%s takes %s", q.r.URL.Path, allowed)
	}
	q.params.addEncoded(q.r.URL.RawQuery)
	q.ctx = q.r.Context()
	timeout, err := q.timeout()
	if err != nil {
		return err
	}
	if timeout > 0 {
		var cancel context.CancelFunc
		q.ctx, cancel = context.WithTimeout(q.ctx, timeout)
		defer cancel()
	}
	if err = q.signIn(); err == nil {
		err = q.route.serve(q)
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded) && q.ctx.Err() != nil:
		return fmt.Errorf("the request ran past its time-out of %v: %w", timeout, err)
	case errors.Is(err, context.Canceled):
		// The other cause is that the client has gone, and then nobody reads this.
		return fmt.Errorf("the server is shutting down: %w", err)
	}
	return err
}

// timeout returns the server's, or the shorter one that the client asks for.
func (q *request) timeout() (time.Duration, error) {
	limit, header := q.options.Timeout, q.r.Header.Get("X-Greptime-Timeout")
	if header == "" {
		return limit, nil
	}
	asked, err := time.ParseDuration(header)
	switch {
	case err != nil || asked < 0:
		return 0, invalidf("X-Greptime-Timeout must be a duration such as 30s, not %.40q", header)
	case asked > 0 && (limit < 0 || asked < limit):
		return asked, nil
	}
	return limit, nil
}

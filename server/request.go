package server

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/sql"
)

// A request is one exchange, from its arrival to its reply.
type request struct {
	*handler
	w     http.ResponseWriter
	r     *http.Request
	route *route
	start time.Time

	ctx    context.Context
	params params
	body   *body // nil until it is read
	// tenant is the user's name, and empty on a server without users.
	tenant string
	role   access.Role
	status int
}

// withSession runs work on a connection of its own, held to the user's role,
// and reports the cost, also of a failure.
func (q *request) withSession(work func(context.Context, *sql.Session) (sql.Outcome, error)) error {
	ctx := q.ctx
	if q.tenant != "" {
		ctx = stele.WithTenant(ctx, q.tenant)
	}
	if engine := q.params["engine"]; engine != "" {
		ctx = stele.WithEngine(ctx, engine)
	}
	conn, err := q.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close() //nolint:errcheck // it only rolls back what a failure left open
	grant := &access.Grant{Role: q.role, Tenant: q.tenant, AllowFile: q.allowFile}
	if q.r.Method == http.MethodGet {
		grant.OnlyReads = "GET only reads; send this statement with POST"
	}
	session := hook.Session(conn)
	session.Restrict(grant)
	session.Observe(q.metrics.observe)
	outcome, err := work(ctx, session)
	q.reportCost(outcome.Usage.RCU, outcome.Usage.WCU)
	return err
}

func (q *request) reportCost(rcu, wcu int64) {
	var costs []string
	if rcu > 0 {
		costs = append(costs, fmt.Sprintf(`"greptime_cloud_rcu":%d`, rcu))
	}
	if wcu > 0 {
		costs = append(costs, fmt.Sprintf(`"greptime_cloud_wcu":%d`, wcu))
	}
	q.w.Header().Set("X-Greptime-Metrics", "{"+strings.Join(costs, ",")+"}")
}

func (q *request) elapsedMillis() int64 { return time.Since(q.start).Milliseconds() }

func (q *request) replyStatus(status int) {
	q.status = status
	q.w.WriteHeader(status)
}

func (q *request) replyJSON(status int, value any) {
	text, _ := json.Marshal(value) // only strings and integers
	q.w.Header().Set("Content-Type", "application/json")
	q.replyStatus(status)
	_, _ = q.w.Write(text) // a client that has gone cannot be told
}

// health fails once the database is closed.
func (q *request) health() error {
	if err := q.checkOpen(); err != nil {
		return err
	}
	q.replyJSON(http.StatusOK, struct{}{})
	return nil
}

func (q *request) checkOpen() error {
	conn, err := q.db.Conn(q.ctx)
	if err != nil {
		return err
	}
	return conn.Close()
}

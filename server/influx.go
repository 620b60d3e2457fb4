package server

import (
	"context"
	"net/http"

	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/server/internal/lines"
	"github.com/steledb/stele/sql"
)

func (q *request) writePoints() error {
	// The engine would refuse it too, but only after the work of parsing.
	if q.role < access.Write {
		return access.Deniedf("writing needs the role %s, and %q has the role %s", access.Write, q.tenant, q.role)
	}
	unit, err := lines.ParsePrecision(q.params["precision"])
	if err != nil {
		return invalidf("%v", err)
	}
	text, err := q.readBody()
	if err != nil {
		return err
	}
	series, err := lines.Parse(q.ctx, text, unit, q.start, &q.body.points)
	if err != nil {
		return err
	}
	err = q.withSession(func(ctx context.Context, session *sql.Session) (sql.Outcome, error) {
		if len(series) == 0 {
			return sql.Outcome{}, nil
		}
		return session.WritePoints(ctx, series)
	})
	if err == nil {
		q.replyStatus(http.StatusNoContent)
	}
	return err
}

func (q *request) influxPing() error {
	if err := q.checkOpen(); err != nil {
		return err
	}
	q.replyStatus(http.StatusNoContent)
	return nil
}

func (q *request) influxHealth() error {
	if err := q.checkOpen(); err != nil {
		return err
	}
	q.replyJSON(http.StatusOK, map[string]string{"name": "stele", "status": "pass", "message": "ready for queries and writes"})
	return nil
}

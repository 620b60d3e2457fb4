package server

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/steledb/stele/sql"
)

var errOpenTransaction = errors.New("a transaction lasts for one request, so this one was rolled back; end it with COMMIT in the same request")

// runSQL answers with an output for each statement, or with the first error.
func (q *request) runSQL() error {
	if err := q.readForm(); err != nil {
		return err
	}
	text := q.params["sql"]
	if strings.TrimSpace(text) == "" {
		return invalidf("the parameter sql is missing; send it in the URL or in a form")
	}
	limit, err := q.rowLimit()
	if err != nil {
		return err
	}
	out := newSpool()
	defer out.close()
	out.add(`{"output":[`)
	err = q.withSession(func(ctx context.Context, session *sql.Session) (sql.Outcome, error) {
		script, err := session.Prepare(ctx, text)
		if err != nil {
			return sql.Outcome{}, err
		}
		separator := ""
		outcome, err := session.Each(ctx, script, func(cursor *sql.Cursor) error {
			out.add(separator)
			separator = ","
			return writeOutput(out, cursor, limit)
		})
		if err == nil && session.InTransaction() {
			err = errOpenTransaction
		}
		return outcome, err
	})
	if err != nil {
		return err
	}
	q.releaseBody()
	out.tail = fmt.Appendf(out.tail, `],"execution_time_ms":%d}`, q.elapsedMillis())
	q.w.Header().Set("Content-Type", "application/json")
	q.w.Header().Set("Content-Length", strconv.FormatInt(out.size(), 10))
	if err := out.copyTo(stallWriter{q.w}); err != nil {
		// The client knows by the length that the reply was cut short.
		q.options.Logger.Debug("reply cut short", "tenant", q.tenant, "error", err)
	}
	return nil
}

// rowLimit returns the most rows to send of each result.
func (q *request) rowLimit() (int64, error) {
	text := q.params["limit"]
	if text == "" {
		return math.MaxInt64, nil
	}
	limit, err := strconv.ParseInt(text, 10, 64)
	if err != nil || limit < 0 {
		return 0, invalidf("limit must be a number of rows, not %.40q", text)
	}
	return limit, nil
}

func writeOutput(out *spool, cursor *sql.Cursor, limit int64) error {
	columns := cursor.Columns()
	if len(columns) == 0 {
		out.tail = fmt.Appendf(out.tail, `{"affectedrows":%d}`, cursor.Outcome().RowsAffected)
		return out.spill()
	}
	out.add(`{"records":{"schema":`)
	out.tail = appendSchema(out.tail, columns)
	out.add(`,"rows":[`)
	var total int64
	for {
		batch, err := cursor.Next()
		if err != nil {
			return err
		} else if batch == nil {
			break
		}
		for row := 0; row < batch.Rows && total+int64(row) < limit; row++ {
			if total > 0 || row > 0 {
				out.add(",")
			}
			if err := writeRow(out, batch, row); err != nil {
				return err
			}
		}
		total += int64(batch.Rows)
	}
	out.tail = fmt.Appendf(out.tail, `],"total_rows":%d}}`, total)
	return out.spill()
}

// Package sqldriver registers Stele with database/sql as "stele".
//
//	import _ "github.com/steledb/stele/sqldriver"
//
//	db, err := sql.Open("stele", "data/?memory_limit=512MB")
//
// The DSN is a location, empty for memory, and then any settings in the form
// of a URL's query. Repeat file_access to allow several folders. One sql.DB is
// one database, also in memory. [OpenDB] wraps one that is open already.
//
// NUMERIC scans as an exact string, and so also into a float64. Dates and times
// scan as time.Time in UTC.
//
// A connection that returns to the pool forgets its settings and its
// transaction. So run a connection's SET on a sql.Conn or put it in the DSN,
// and start transactions with BeginTx.
package sqldriver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/settings"
)

func init() { sql.Register("stele", steleDriver{}) }

type steleDriver struct{}

func (steleDriver) OpenConnector(dsn string) (driver.Connector, error) { return newConnector(dsn) }

// Open serves callers that bypass the connector. Its connection has a database of its own.
func (steleDriver) Open(dsn string) (driver.Conn, error) {
	connector, err := newConnector(dsn)
	if err != nil {
		return nil, err
	}
	c, err := connector.connect(context.Background())
	if err != nil {
		return nil, errors.Join(err, connector.Close())
	}
	c.owned = connector
	return c, nil
}

// OpenDB returns a sql.DB over a database that is open already, so that a
// program can also use what a DSN cannot give: all of [stele.Options], an
// Appender, Arrow. Closing the sql.DB leaves db open.
func OpenDB(db *stele.DB) *sql.DB { return sql.OpenDB(&connector{db: db, borrowed: true}) }

// A connector opens its database at the first connection, which brings a context.
type connector struct {
	location string
	options  stele.Options
	borrowed bool // db is the caller's to close

	mu     sync.Mutex
	db     *stele.DB
	closed bool
}

func newConnector(dsn string) (*connector, error) {
	location, query, _ := strings.Cut(dsn, "?")
	values, err := parseSettings(query)
	if err != nil {
		return nil, fmt.Errorf("DSN: %w", err)
	}
	return &connector{location: location, options: stele.Options(values)}, nil
}

func parseSettings(query string) (values settings.Values, err error) {
	pairs, err := url.ParseQuery(query)
	if err != nil {
		return values, err
	}
	for name, given := range pairs {
		setting, err := settings.Find(name)
		if err != nil {
			return values, err
		}
		for _, value := range given {
			if err := setting.Set(&values, value); err != nil {
				return values, err
			}
		}
	}
	return values, nil
}

func (*connector) Driver() driver.Driver { return steleDriver{} }

func (c *connector) Connect(ctx context.Context) (driver.Conn, error) { return c.connect(ctx) }

func (c *connector) connect(ctx context.Context) (_ *conn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, stele.ErrClosed
	}
	if c.db == nil {
		if c.db, err = stele.Open(ctx, c.location, c.options); err != nil {
			return nil, err
		}
	}
	inner, err := c.db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &conn{inner: inner, session: hook.Session(inner)}, nil
}

func (c *connector) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	if c.db == nil || c.borrowed {
		return nil
	}
	return c.db.Close()
}

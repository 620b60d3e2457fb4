package stele

import (
	"context"
	"errors"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/settings"
)

// Usage is the cost of statements. Bytes are the plain sizes of values, so
// neither compression nor a cache changes them.
type Usage = struct {
	// RCU and WCU are read and write capacity units: each statement's
	// ScannedBytes in MiB and WrittenBytes in KiB, rounded up.
	RCU, WCU                   int64
	ScannedBytes, WrittenBytes int64
	// TabletsScanned is how many of the tables' TabletsTotal pruning left to read.
	TabletsTotal, TabletsScanned int64
}

// A UsageEvent is what [Options.OnUsage] is told of one finished statement.
type UsageEvent = struct {
	Tenant, Engine string
	// QueryID is the statement's query_id in information_schema.engine_query_history.
	// It rises, and starts again when the database is opened.
	QueryID int64
	// Time is when the statement finished.
	Time time.Time
	Usage
}

// WithEngine returns a context whose statements run on the engine called name.
// Given to [DB.Begin] or [DB.Update], it covers the whole transaction.
func WithEngine(ctx context.Context, name string) context.Context {
	return settings.WithEngine(ctx, name)
}

// RetryAfter returns how long to wait, if err is the ErrBudget of a tenant
// that is ahead of its rate. Waiting does not help with any other error.
func RetryAfter(err error) (time.Duration, bool) {
	if debt, ok := errors.AsType[*fault.DebtError](err); ok {
		return debt.Wait, true
	}
	return 0, false
}

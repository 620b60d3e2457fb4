package stele

import (
	"context"
	"log/slog"
	"time"

	"github.com/steledb/stele/internal/settings"
)

// Options are a database's settings. The zero value of each is a good default.
// The name in brackets is the setting's name in SET, SHOW and a DSN.
type Options struct {
	// MemoryLimit [memory_limit] is the bytes that the cache, statements and
	// merges may use together. The default is a quarter of the machine's or
	// container's memory.
	MemoryLimit int64
	// Threads [threads] is the most goroutines that one statement keeps busy.
	// The default is GOMAXPROCS.
	Threads int
	// DisableAutoMerge [auto_merge] leaves all merging of tablets to VACUUM.
	DisableAutoMerge bool
	// ReadOnly [read_only] makes every write fail with ErrReadOnly. The database must exist.
	ReadOnly bool
	// FileAccess [file_access] is the folders and buckets whose files SQL may name, after
	// symbolic links and ".." are resolved. Nil allows any; an empty slice none.
	FileAccess []string
	// CacheDir [cache_dir] is where a database on S3 keeps copies of its data.
	// Processes and databases may share it. The default is $STELE_CACHE_DIR, or
	// else the user's cache folder.
	CacheDir string
	// CacheSize [cache_size] bounds the bytes in CacheDir. The default is
	// $STELE_CACHE_SIZE, or else 10 GB; a negative size keeps none.
	CacheSize int64
	// MaxStaleness [max_staleness] lets a query on S3, outside a transaction, miss
	// what other processes committed that recently, and so skip its one request.
	// The default is to miss nothing.
	MaxStaleness time.Duration

	// The next four are what each Conn and Tx starts with, and what the DB's own statements use.

	// Tenant [tenant] is who pays for statements. The default is "default".
	Tenant string
	// MaxRCU [max_rcu] fails a statement with ErrBudget once it is certain to
	// cost more read units. The default is no cap.
	MaxRCU int64
	// DisablePruning [use_pruning] reads every block, to show what pruning saves.
	DisablePruning bool
	// DisableAggregatingIndexes [use_aggregating_indexes] answers from tables
	// alone. The indexes are still kept up to date.
	DisableAggregatingIndexes bool

	// Logger receives the reports of background work. The default discards them.
	Logger *slog.Logger
	// OnUsage is called once as each statement ends, failed ones too, on the
	// goroutine that ends it and before the caller hears. It must be safe for
	// concurrent use, and must not use that statement's Conn, Tx or Rows, or close the DB.
	OnUsage func(UsageEvent)
	// Clock replaces time.Now in SQL's now(), the history, the ledger, tenants'
	// rates and engines. It must be safe for concurrent use, and must not use the DB.
	Clock func() time.Time
}

// WithTenant returns a context whose statements are charged to tenant. Given
// to [DB.Begin] or [DB.Update], it covers the whole transaction.
func WithTenant(ctx context.Context, tenant string) context.Context {
	return settings.WithTenant(ctx, tenant)
}

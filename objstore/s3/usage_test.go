package s3_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql"
)

func TestUsageIsSummedInABucketAndBackedUp(t *testing.T) {
	const sums = `SELECT sum(statements), sum(rcu), sum(wcu), (SELECT sum(consumed_fbu) FROM information_schema.engine_metering_history)
		FROM information_schema.usage WHERE tenant <> 'default'`
	server := s3test.Start(t)
	var minutes atomic.Int64
	options := stele.Options{DisableAutoMerge: true, Tenant: "acme", Clock: func() time.Time { return time.Unix(60*minutes.Load(), 0) }}
	writer, reader := start(t, home, options), start(t, home, options)
	writer.run(createT + "; CREATE ENGINE e WITH TYPE = S NODES = 3; INSERT INTO t VALUES (1, 1, 1)")
	reader.run(sumsOfT)
	check(t, reader.Close())
	for range 1500 { // enough for an archive
		writer.run("SHOW tenant")
		minutes.Add(1)
	}
	check(t, writer.Close())

	server.TakeRequests()
	watcher := start(t, home, stele.Options{ReadOnly: true})
	want := fmt.Sprint(1504, 1, 1, 8)
	watcher.want(want, sums)
	watcher.run(sumsOfT)
	check(t, watcher.Close())
	if requests := server.TakeRequests(); slices.ContainsFunc(requests, s3test.Request.Writes) {
		t.Errorf("a read-only process wrote: %v", requests)
	}

	backup := t.TempDir()
	_, err := sql.Backup(t.Context(), home, backup, settings.Values{})
	check(t, err)
	start(t, backup, quiet).want(want, sums)
}

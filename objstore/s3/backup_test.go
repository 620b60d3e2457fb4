package s3_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql"
)

func backUp(t *testing.T, from, to string) error {
	_, err := sql.Backup(t.Context(), from, to, settings.Values{})
	return err
}

func TestBackupGoesInEveryDirection(t *testing.T) {
	s3test.Start(t)
	chain := []string{t.TempDir(), filepath.Join(t.TempDir(), "a", "b"), home, home + "/inner", t.TempDir()}
	p := start(t, chain[0], quiet)
	p.run(createT + "; CREATE AGGREGATING INDEX by_k ON t (k, sum(v)); CREATE VIEW few AS SELECT * FROM t WHERE k < 9;" + insertNoise(1, 9000))
	for i, to := range chain[1:] {
		// Each copy is a database of its own, which takes writes.
		p.run("INSERT INTO t VALUES ($1, 1, 1)", i)
		p.run("DELETE FROM t WHERE k % 1000 = $1", 100+i)
		check(t, backUp(t, chain[i], to))
		wantError(t, backUp(t, chain[i], to), fs.ErrExist, "database is there already")
		wantSound(t, to)
		copied := start(t, to, quiet)
		for _, query := range []string{sumsOfT, "SELECT count(*) FROM few", "SELECT sum(s) FROM (SELECT sum(v) AS s FROM t GROUP BY k) q"} {
			copied.want(p.ask(query), query)
		}
		p = copied
	}
	p.run("ALTER TABLE t ADD COLUMN x INT;" + purge)
}

func TestBackupOfAnEmptyDatabaseOpens(t *testing.T) {
	s3test.Start(t)
	from, to := t.TempDir(), t.TempDir()
	start(t, from, quiet)
	check(t, backUp(t, from, home))
	check(t, backUp(t, home, to))
	start(t, to, quiet).run(createT)
}

func TestBackupOutlastsAPurge(t *testing.T) {
	server, to := s3test.Start(t), t.TempDir()
	p := start(t, home, quiet)
	p.run(createT + "; CREATE TABLE u (k INT, v BIGINT, w BIGINT);" + insertNoise(1, 3000) + "; INSERT INTO u SELECT * FROM t")
	changing := keysEnding(server, ".tablet")[0]
	stalled, resume := stallOnce(t, server, func(r s3test.Request) bool { return r.Key == changing })
	outcome := make(chan error)
	go func() { outcome <- backUp(t, home, to) }()
	<-stalled
	p.run("DELETE FROM t WHERE k = 100001; " + purge)
	resume()
	check(t, <-outcome)
	start(t, to, quiet).want(p.ask(sumsOfT), sumsOfT)
	wantSound(t, to)
}

func TestAFailedBackupLeavesNoDatabase(t *testing.T) {
	server, to := s3test.Start(t), t.TempDir()
	start(t, home, quiet).run(createT + ";" + insertNoise(1, 9000) + ";" + insertNoise(1, 9000))
	key := keysEnding(server, ".tablet")[1]
	data := server.Get(key)
	data[len(data)/2] ^= 1
	server.Put(key, data)
	wantError(t, backUp(t, home, to), stele.ErrCorrupt, key)
	wantError(t, backUp(t, home, home+"2"), stele.ErrCorrupt)
	if left, _ := os.ReadDir(to); len(left) > 0 || server.Keys("db2") != nil {
		t.Errorf("left %v and %v", left, server.Keys("db2"))
	}
	checkup, err := sql.Check(t.Context(), home, settings.Values{})
	if check(t, err); len(checkup.Damage) != 1 || !strings.Contains(checkup.Damage[0].Error(), key) {
		t.Errorf("check found %v", checkup.Damage)
	}
	check(t, os.WriteFile(filepath.Join(to, "thesis.tex"), nil, 0o600))
	wantError(t, backUp(t, home, to), nil, "not empty")
	wantError(t, backUp(t, filepath.Join(to, "absent"), t.TempDir()), fs.ErrNotExist)
}

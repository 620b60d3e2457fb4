package stele_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/steledb/stele"
)

func TestDDLCanBeRunAgain(t *testing.T) {
	db, clone := open(t, "", stele.Options{}), open(t, "", stele.Options{})
	exec(t, db, `
		CREATE DIMENSION TABLE "a ""table""" ("select" INT NOT NULL DEFAULT 1 + 2, Price NUMERIC(12,2), gone TEXT, at TIMESTAMP(3) DEFAULT now(), "two words" TEXT DEFAULT 'it''s')
			PRIMARY INDEX "two words", "select" PARTITION BY EXTRACT(year FROM at), "select";
		ALTER TABLE "a ""table""" RENAME COLUMN at TO "when";
		ALTER TABLE "a ""table""" DROP COLUMN gone;
		ALTER TABLE "a ""table""" ADD COLUMN day DATE NOT NULL DEFAULT '2030-01-01';
		CREATE VIEW v ("from", b) AS SELECT "select", Price * 2 FROM "a ""table""" -- why
		`)
	exec(t, clone, text(t, db, "SELECT ddl FROM information_schema.tables ORDER BY table_type"))
	for _, query := range []string{"SELECT * FROM information_schema.tables", "SELECT * FROM information_schema.columns"} {
		wantRows(t, clone, text(t, db, query), query)
	}
	wantRows(t, clone, "7", "SELECT count(*) FROM information_schema.columns")
}

func TestPurgeLeavesDeletedValuesInNoFile(t *testing.T) {
	const secret = "Zebulon Quixote"
	for _, erase := range []string{"DELETE FROM people WHERE name LIKE 'Z%'", "TRUNCATE people", "DROP TABLE people"} {
		t.Run(erase, func(t *testing.T) {
			t.Parallel() // a purge waits a while for the snapshot
			dir := t.TempDir()
			db := open(t, dir, stele.Options{})
			exec(t, db, "CREATE TABLE people (name TEXT) PRIMARY INDEX name")
			exec(t, db, "INSERT INTO people VALUES ('Ada'), ($1)", secret)
			if !anyFileHolds(t, dir, secret) {
				t.Fatal("the search would not find the value")
			}
			reader := begin(t, db)
			exec(t, db, erase)
			wantError(t, failure(t, db, "VACUUM WITH (PURGE = TRUE)"), "snapshot")
			check(t, reader.Rollback())
			exec(t, db, "VACUUM WITH (PURGE = TRUE)")
			if anyFileHolds(t, dir, secret) {
				t.Error("the value is still there")
			}
		})
	}
}

func anyFileHolds(t *testing.T, dir, value string) (found bool) {
	check(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			found = found || bytes.Contains([]byte(readFile(t, path)), []byte(value))
		}
		return err
	}))
	return found
}

package stele_test

import (
	"errors"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/objstore"
)

// Once a format is released its sample must never be written again: that would
// hide just the breakage that the sample is there to show.
var writeSample = flag.String("write-sample", "", "replace this `folder` with sample databases in the current format")

// sampleSchema runs before the checkpoint with "old" for @, and after it with
// "new". So all that it makes is read both from a checkpoint and from records.
const sampleSchema = `
CREATE TABLE @_types (id INTEGER NOT NULL, b BOOLEAN, s SMALLINT, l BIGINT, n NUMERIC(9,2), w NUMERIC(38,10), r REAL,
	d DOUBLE PRECISION, t TEXT, y BYTEA, day DATE, ts TIMESTAMP, tz TIMESTAMPTZ, epoch TIMESTAMP(3), dropped INTEGER) PRIMARY INDEX t, id;
INSERT INTO @_types VALUES
	(1, false, -32768, -9223372036854775807, -9999999.99, '-1234567890123456789012345678.0123456789', '-Infinity', '-0', '', '\x00', '0001-01-01', '1969-12-31 23:59:59.999999', '2030-06-01 12:00:00+05:30', 1500, 0),
	(2, true, 32767, 9223372036854775807, 0.01, 1, 1.5, 'NaN', 'στήλη', '\xff00', '9999-12-31', '2030-01-02 03:04:05', '1970-01-01 00:00:00+00', 0, 0);
INSERT INTO @_types (id) VALUES (3), (4), (5), (6), (7);
DELETE FROM @_types WHERE id > 3 AND id < 7;
ALTER TABLE @_types DROP COLUMN dropped;
ALTER TABLE @_types ADD COLUMN added TEXT DEFAULT 'filled';
ALTER TABLE @_types RENAME COLUMN l TO big;

CREATE TABLE @_sales (day DATE, shop TEXT DEFAULT upper('x') || 'Y', qty INTEGER, price DOUBLE PRECISION)
	PRIMARY INDEX shop PARTITION BY EXTRACT(year FROM day);
INSERT INTO @_sales SELECT make_date(2028 + g % 3, 1 + g % 2, 1), 's' || (g % 2)::TEXT, g, g / 4.0 FROM generate_series(1, 120) s(g);
CREATE AGGREGATING INDEX @_by_shop ON @_sales (shop, date_trunc('month', day), sum(qty), avg(price), min(price), max(qty),
	count(DISTINCT qty % 5), sum(qty * INTERVAL '1 day 1 second'));
CREATE AGGREGATING INDEX @_by_size ON @_sales (
	CASE WHEN qty < 10 OR qty IN (50, 51) THEN 'a' WHEN qty <= 60 AND NOT (price IS NULL) AND qty <> 20 THEN 'b' ELSE coalesce(shop, 'c') END,
	count(*) FILTER (WHERE qty > 100 OR qty = 1 OR price >= 29 OR shop IS NOT DISTINCT FROM 'XY'), sum(qty::NUMERIC(12,1)));
CREATE AGGREGATING INDEX @_dropped ON @_sales (count(qty));
DROP AGGREGATING INDEX @_dropped;
ALTER TABLE @_sales DROP PARTITION 2028;
UPDATE @_sales SET qty = 0 WHERE qty = 119;
CREATE VIEW @_totals (shop, total) AS SELECT shop, sum(qty) FROM @_sales GROUP BY shop;

CREATE DIMENSION TABLE @_loaded (k INTEGER, v TEXT);
COPY @_loaded FROM 'sample://bucket/pairs.csv' WITH ONLY_NEW_FILES = TRUE;
INSERT INTO @_loaded VALUES (3, 'three');
VACUUM @_loaded;
CREATE EXTERNAL TABLE @_external (k INTEGER, v TEXT) URL = 'sample://bucket/pairs.csv' TYPE = (CSV);

CREATE TABLE @_gone (k INTEGER);
CREATE VIEW @_gone_too AS SELECT 1;
DROP VIEW @_gone_too;
DROP TABLE @_gone;

CREATE TENANT @_tenant WITH RCU_PER_SECOND = 1000 WCU_PER_SECOND = 0.5;
CREATE ENGINE @_engine WITH TYPE = S NODES = 2 AUTO_STOP = 60`

// sampleShapes has a column for each way to store a block, and two blocks of each.
const sampleShapes = `SELECT g AS id, 7 AS constant, NULL::INTEGER AS missing, nullif(g * g % 1009 % 13, 0) AS packed,
	g / 5 * (g / 5) % 1009 AS runs, CASE WHEN g % 97 = 0 THEN g * g * g ELSE g * g % 1009 % 8 END AS outliers,
	(g * 10000000000)::NUMERIC(38,0) * 10000000000 AS wide,
	CASE WHEN g % 1000 = 0 THEN pi() ELSE g / 100.0 END AS decimals,
	'label ' || (g % 3)::TEXT AS labels,
	CASE WHEN g > 8192 THEN 'the mason carved ' || g::TEXT || ' letters in the weathered granite' END AS prose,
	CASE WHEN g > 8192 THEN decode(md5(g::TEXT) || md5((-g)::TEXT), 'hex') END AS noise
	FROM (SELECT g::BIGINT FROM generate_series(1, 9000) s(g)) s(g)`

func TestWriteSample(t *testing.T) {
	if *writeSample == "" {
		t.Skip("needs -write-sample")
	}
	check(t, os.RemoveAll(*writeSample))
	objects := newSampleBucket(t)
	writeDirectorySample(t, filepath.Join(*writeSample, "directory"))
	writeBucketSample(t, objects, filepath.Join(*writeSample, "bucket"))
}

func writeDirectorySample(t *testing.T, dest string) {
	var clock handClock
	dir := t.TempDir()
	db := open(t, dir, stele.Options{DisableAutoMerge: true, Clock: clock.Now, Threads: 1})

	writeSampleSchema(t, db, &clock, "old")
	exec(t, db, "CREATE TABLE shapes PRIMARY INDEX id AS "+sampleShapes)
	exec(t, db, "DELETE FROM shapes WHERE id % 100 = 1 OR id BETWEEN 5000 AND 5999")
	writeCheckpoint(t, db)
	writeSampleSchema(t, db, &clock, "new")

	peer := joinAsReader(t, dir)
	writeRowMap(t, db)
	// So many seconds of usage are moved from the ledger to its archive.
	for range 1100 {
		clock.Advance(time.Second)
		exec(t, payer{db, "reader"}, "SELECT max(v) FROM new_loaded WHERE k > 0")
	}
	check(t, db.Close())
	appendFence(t, peer)
	check(t, os.CopyFS(dest, os.DirFS(dir)))
}

// writeBucketSample has fewer tablets and records, which are the same bytes as in a directory.
func writeBucketSample(t *testing.T, objects *mapBucket, dest string) {
	var clock handClock
	db := open(t, sampleDatabase, stele.Options{DisableAutoMerge: true, Clock: clock.Now, Threads: 1})
	writeSampleSchema(t, db, &clock, "old")
	writeCheckpoint(t, db)
	peer := joinAsReader(t, sampleDatabase)
	writeRowMap(t, db)
	check(t, db.Close())

	release, err := peer.Hold(t.Context())
	check(t, err)
	defer release()
	database, err := fs.Sub(objects.snapshot(), "db")
	check(t, err)
	check(t, os.CopyFS(dest, database))
}

// writeCheckpoint purges, which ends with one. A purge of an empty table leaves the others' delete logs.
func writeCheckpoint(t *testing.T, db *stele.DB) {
	exec(t, db, "CREATE TABLE woven (k INTEGER) PRIMARY INDEX k")
	exec(t, db, "VACUUM woven WITH (PURGE = TRUE)")
}

// writeRowMap merges rows that alternate between tablets, whose map is too large for its record.
func writeRowMap(t *testing.T, db *stele.DB) {
	exec(t, db, "INSERT INTO woven SELECT * FROM generate_series(1, 40000, 2)")
	exec(t, db, "INSERT INTO woven SELECT * FROM generate_series(2, 40000, 2)")
	exec(t, db, "VACUUM woven")
}

// joinAsReader is another process with a snapshot, for which row maps are kept. A
// copy of the database holds what it would leave if it were killed.
func joinAsReader(t *testing.T, location string) commitlog.Log {
	store, err := objstore.Open(t.Context(), location, objstore.Options{})
	check(t, err)
	log, err := store.Join(t.Context(), commitlog.As(1))
	check(t, err)
	t.Cleanup(func() { check(t, errors.Join(log.Close(), store.Close())) })
	last, err := log.Last(t.Context())
	check(t, err)
	check(t, log.Pin(t.Context(), last))
	return log
}

func writeSampleSchema(t *testing.T, db *stele.DB, clock *handClock, age string) {
	run := func(h handle, script string) {
		for statement := range strings.SplitSeq(strings.ReplaceAll(script, "@", age), ";") {
			exec(t, h, statement)
		}
	}
	run(db, sampleSchema)
	clock.Advance(15 * time.Minute)
	run(db, "STOP ENGINE @_engine")

	// The later of two deletes from one tablet discards the segments that it had prepared.
	tx := begin(t, db)
	run(tx, "DELETE FROM @_sales WHERE qty = 118")
	run(db, "DELETE FROM @_sales WHERE qty = 1")
	check(t, tx.Commit(t.Context()))
}

// appendFence adds the one kind of record that only clean-up in a bucket writes.
func appendFence(t *testing.T, log commitlog.Log) {
	last, err := log.Last(t.Context())
	check(t, err)
	const kind, files = "\x1e", "\x01"
	check(t, log.Append(t.Context(), last+1, []byte("id of the record"+kind+files+"id of a lostfile")))
}

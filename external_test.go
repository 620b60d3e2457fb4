package stele_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele"
)

// inFolderOf enters a new folder with files made from names and contents in turn.
func inFolderOf(t *testing.T, namesAndContents ...string) {
	t.Chdir(t.TempDir())
	for i := 0; i < len(namesAndContents); i += 2 {
		putFile(t, namesAndContents[i], namesAndContents[i+1])
	}
}

func putFile(t *testing.T, name, contents string) {
	check(t, os.MkdirAll(filepath.Dir(name), 0o700))
	check(t, os.WriteFile(name, []byte(contents), 0o600))
}

func TestExternalTable(t *testing.T) {
	inFolderOf(t, "in/a.csv", "name;id;other\nit's;1;x\n", "in/notes.txt", "no table")
	folder, err := filepath.Abs("in")
	check(t, err)
	db := open(t, "db", stele.Options{})
	exec(t, db, `CREATE EXTERNAL TABLE e (id INT NOT NULL, "Name" TEXT) URL = 'in' OBJECT_PATTERN = '*.csv' TYPE = (CSV SKIP_HEADER_ROWS = TRUE FIELD_DELIMITER = ';')`)
	exec(t, db, "CREATE VIEW v AS SELECT id FROM e")
	check(t, db.Close())

	t.Chdir(t.TempDir())
	db = open(t, filepath.Join(folder, "..", "db"), stele.Options{})
	wantRows(t, db, "1 it's", "SELECT * FROM e")
	putFile(t, filepath.Join(folder, "sub", "b.csv"), "id;name;other\n2;;y\n")
	wantRows(t, db, "1 it's; 2 NULL", "SELECT * FROM e")
	wantRows(t, db, "2 "+filepath.Join(folder, "sub", "b.csv"), "SELECT id, x.$source_file_name FROM e x WHERE $source_file_name LIKE '%b.csv'")
	wantRows(t, db, "1 it's", "SELECT * FROM e NATURAL JOIN e AS f")
	wantRows(t, db, "3", "SELECT sum(id) FROM v")
	wantRows(t, db, "e EXTERNAL; v VIEW", "SELECT table_name, table_type FROM information_schema.tables")

	ddl := text(t, db, "SELECT ddl FROM information_schema.tables WHERE table_name = 'e'")
	exec(t, db, strings.Replace(ddl, "TABLE e", "TABLE again", 1))
	wantRows(t, db, "1 it's; 2 NULL", "SELECT * FROM again")
	exec(t, db, withLiteral("CREATE EXTERNAL TABLE found URL = $1", filepath.Join(folder, "*.csv")))
	wantRows(t, db, "it's 1 x", "SELECT * FROM found")
	exec(t, db, withLiteral("CREATE EXTERNAL TABLE wider (added DATE, id INT, name TEXT, other TEXT) URL = $1", filepath.Join(folder, "a.csv")))
	wantRows(t, db, "NULL 1 it's x", "SELECT * FROM wider WHERE id = 1")
	exec(t, db, withLiteral("CREATE EXTERNAL TABLE typo (idd INT) URL = $1", filepath.Join(folder, "a.csv")))
	wantError(t, failure(t, db, "SELECT * FROM typo"), `no column "idd"`)

	check(t, os.RemoveAll(folder))
	wantError(t, failure(t, db, "SELECT * FROM e"), "no file matches")
	wantRows(t, db, "id INTEGER NO NULL NO NO; Name TEXT YES NULL NO NO", "DESCRIBE e")
	check(t, os.Mkdir(folder, 0o700))
	wantRows(t, db, "0", "SELECT count(*) FROM e WHERE $source_file_name <> ''")

	for query, want := range map[string]string{
		"INSERT INTO e VALUES (1, 'a')":                      "external table, which can only be read",
		"DELETE FROM e":                                      "external table, which can only be read",
		"DROP VIEW e":                                        "use DROP TABLE",
		"DROP TABLE e":                                       `view "v" depends`,
		"CREATE TABLE e (a INT)":                             `external table "e" already exists`,
		"CREATE OR REPLACE VIEW e AS SELECT 1":               `external table "e" already exists`,
		"CREATE EXTERNAL TABLE x (a INT)":                    "needs URL",
		"CREATE EXTERNAL TABLE x (a INT) URL = 'a' TYPO = 1": "unknown option TYPO",
		"CREATE EXTERNAL TABLE x (a INT) URL = 'a' ONLY_NEW_FILES = 1": "is for COPY FROM",
	} {
		wantError(t, failure(t, db, query), want)
	}
	exec(t, db, "DROP EXTERNAL TABLE e CASCADE; DROP TABLE again, found, wider, typo; DROP EXTERNAL TABLE IF EXISTS e")
	wantRows(t, db, "", "SHOW TABLES")
}

func TestBadRowsOfAnExternalTableAreLeftOutOfEveryQuery(t *testing.T) {
	inFolderOf(t, "a.csv", "n,m\n1,1\n2,x\n", "b.csv", "n,m\n4,y\n8,1\n", "a.json", `{"n":1}`, "b.json", `{"m":3,"n":2}`)
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE EXTERNAL TABLE e (n INT, m INT) URL = '*.csv' MAX_ERRORS_PER_FILE = 1; CREATE EXTERNAL TABLE j (n INT, m INT) URL = '*.json' TYPE = (JSON)")
	wantRows(t, db, "2", "SELECT count(*) FROM e")
	wantRows(t, db, "9", "SELECT sum(n) FROM e")
	wantRows(t, db, "8", "SELECT n FROM e WHERE $source_file_name LIKE '%b.csv'")
	wantRows(t, db, "8", "SELECT n FROM read_csv('*.csv', max_errors_per_file => 1) WHERE $source_file_name = 'b.csv' AND n > 4")
	wantRows(t, db, "1 NULL; 2 3", "SELECT * FROM j")
	wantRows(t, db, "b.json 2", "SELECT $source_file_name, n FROM read_json('*.json') WHERE $source_file_name > 'b'")
}

func TestExternalTablesAreMetered(t *testing.T) {
	inFolderOf(t)
	db := open(t, "", stele.Options{})
	const group = 122880
	exec(t, db, fmt.Sprintf("CREATE TABLE t AS SELECT i::BIGINT id, 'ab' || i %% 10 AS s FROM generate_series(1, %d) g(i)", 3*group))
	exec(t, db, "COPY t TO 't.parquet'; COPY (SELECT * FROM t WHERE id <= 100000) TO 't.csv'")
	exec(t, db, "CREATE EXTERNAL TABLE p URL = 't.parquet'; CREATE EXTERNAL TABLE c (id BIGINT, s TEXT) URL = 't.csv'")
	for query, bytes := range map[string]int64{
		"SELECT sum(id), max(s) FROM p":                      3 * group * 11,
		"SELECT max(s) FROM p WHERE id = 130000":             group * 11,
		"SELECT max(s) FROM p WHERE id < 0":                  0,
		"SELECT count(*) FROM p":                             0,
		"SELECT sum(id), max(s) FROM c":                      100000 * 11,
		"SELECT sum(id) FROM c WHERE $source_file_name = ''": 0,
	} {
		rcu := max((bytes+1<<20-1)>>20, 1)
		if usage := exec(t, db, query).Usage; usage.ScannedBytes != bytes || usage.RCU != rcu {
			t.Errorf("%s: got %+v, want %d bytes", query, usage, bytes)
		}
		if plan := text(t, db, "EXPLAIN "+query); !strings.Contains(plan, fmt.Sprintf("at most %d RCU", rcu)) {
			t.Errorf("%s costs %d RCU, but the plan is %s", query, rcu, plan)
		}
	}
	if usage := exec(t, db, "SELECT count(*) FROM p JOIN (VALUES (5::BIGINT), (7)) v(k) ON id = k").Usage; usage.ScannedBytes != group*8 {
		t.Errorf("a join's keys did not prune: %+v", usage)
	}
	conn := connect(t, db)
	exec(t, conn, "SET max_rcu = 1")
	wantError(t, failure(t, conn, "SELECT sum(id) FROM p"), stele.ErrBudget)
	wantError(t, failure(t, conn, "COPY (SELECT * FROM c) TO 'over.csv'"), stele.ErrBudget)
	wantRows(t, conn, "1", "SELECT id FROM p LIMIT 1")
}

func TestRowGroupPruningKeepsEveryRow(t *testing.T) {
	inFolderOf(t)
	db := open(t, "", stele.Options{})
	values := map[string][]string{
		"i": {"-5", "0", "7", "2000000000"},
		"f": {"'NaN'::DOUBLE", "'-Infinity'::DOUBLE", "'-0'::DOUBLE", "0", "1.5"},
		"n": {"-99999999999999999999999.5", "-1.5", "2.5", "99999999999999999999999.5"},
		"s": {"''", "'a'", "'ab'", "'é'", "repeat('z', 300)"},
		"d": {"DATE '1969-12-31'", "DATE '2024-01-31'", "DATE '2024-02-01'"},
		"b": {"TRUE", "FALSE"},
	}
	columns, random := []string{"i", "f", "n", "s", "d", "b"}, rand.New(rand.NewPCG(1, 2))
	exec(t, db, "CREATE TABLE t (file INT, i INT, f DOUBLE, n NUMERIC(30,1), s TEXT, d DATE, b BOOLEAN)")
	const files = 16
	for row := range 2 * files {
		cells := []string{fmt.Sprint(row / 2)}
		for _, c := range columns {
			cells = append(cells, append(values[c], "NULL")[random.IntN(len(values[c])+1)])
		}
		exec(t, db, "INSERT INTO t VALUES ("+strings.Join(cells, ", ")+")")
	}
	for file := range files {
		exec(t, db, fmt.Sprintf("COPY (SELECT * FROM t WHERE file = %d) TO '%02[1]d.parquet'", file))
	}
	// Declared types that differ from the files' change the bounds too.
	exec(t, db, "CREATE EXTERNAL TABLE same URL = '.'; CREATE EXTERNAL TABLE other (file INT, i TEXT, f REAL, n NUMERIC(30,0), s BYTEA, d TIMESTAMP, b TEXT) URL = '.'")
	exec(t, db, "CREATE TABLE other_rows AS SELECT * FROM other")
	for _, c := range columns {
		conditions := []string{c + " IS NULL", c + " IS NOT NULL"}
		for _, value := range values[c] {
			for _, op := range []string{"=", "<", ">", "<>"} {
				conditions = append(conditions, c+op+" "+value)
			}
		}
		for _, condition := range conditions {
			query := "SELECT file FROM %s WHERE " + condition + " ORDER BY 1"
			wantRows(t, db, text(t, db, fmt.Sprintf(query, "t")), fmt.Sprintf(query, "same"))
		}
	}
	for _, condition := range []string{"i = '7'", "i > '3'", "f > 2", "n = 3", "n = -2", "s >= 'ab'", "d > '2024-01-31 10:00'", "b = 'true'"} {
		query := "SELECT file FROM %s WHERE " + condition + " ORDER BY 1"
		wantRows(t, db, text(t, db, fmt.Sprintf(query, "other_rows")), fmt.Sprintf(query, "other"))
	}
}

func TestOnlyNewFiles(t *testing.T) {
	inFolderOf(t, "in/a.csv", "n\n1\n")
	db := open(t, "db", stele.Options{})
	load := func(h handle, want int64) {
		t.Helper()
		if got := exec(t, h, "COPY t FROM 'in' WITH ONLY_NEW_FILES = TRUE").RowsAffected; got != want {
			t.Fatalf("loaded %d rows, want %d", got, want)
		}
	}
	load(db, 1)
	load(db, 0)
	putFile(t, "in/b.csv", "n\n2\n")
	exec(t, db, "COPY t FROM './in/../in/b.csv'")
	load(db, 0)

	putFile(t, "in/c.csv", "n\n3\n")
	putFile(t, "in/d.csv", "n\nbad\n")
	wantError(t, failure(t, db, "COPY t FROM 'in' WITH ONLY_NEW_FILES = TRUE"), "d.csv")
	putFile(t, "in/d.csv", "n\n4\n")
	undone, first, second := begin(t, db), begin(t, db), begin(t, db)
	load(undone, 2)
	load(undone, 0)
	check(t, undone.Rollback())
	load(first, 2)
	load(second, 2)
	check(t, first.Commit(t.Context()))
	wantError(t, second.Commit(t.Context()), stele.ErrConflict, "c.csv")

	// A purge writes a checkpoint, and one more file follows it in the log.
	exec(t, db, "ALTER TABLE t ADD COLUMN m INT; VACUUM WITH (PURGE = TRUE)")
	putFile(t, "in/e.csv", "n\n5\n")
	load(db, 1)
	check(t, db.Close())
	db = open(t, "db", stele.Options{})
	load(db, 0)
	wantRows(t, db, "5 15", "SELECT count(*), sum(n) FROM t")
	exec(t, db, "TRUNCATE t")
	load(db, 5)
	wantError(t, failure(t, db, "SELECT * FROM read_csv('in', only_new_files => TRUE)"), "is for COPY FROM")
}

func TestLoadersSideBySideLandEachFileOnce(t *testing.T) {
	inFolderOf(t)
	const loaders, files = 4, 24
	for i := range files {
		putFile(t, fmt.Sprintf("in/part-%03d.csv", i), fmt.Sprintf("n\n%d\n", i))
	}
	var group errgroup.Group
	for i := range loaders {
		db := open(t, "db", stele.Options{})
		group.Go(func() error {
			result, err := db.Exec(t.Context(), fmt.Sprintf("COPY shared FROM 'in' WITH SHARD = '%d/%d'", i+1, loaders))
			if err == nil && result.RowsAffected != files/loaders {
				t.Errorf("shard %d has %d files", i+1, result.RowsAffected)
			}
			return err
		})
		group.Go(func() error { return failure(t, db, "COPY raced FROM 'in/*.csv' WITH ONLY_NEW_FILES = TRUE") })
	}
	check(t, group.Wait())
	db := open(t, "db", stele.Options{})
	for _, table := range []string{"shared", "raced"} {
		wantRows(t, db, "24 24", "SELECT count(*), count(DISTINCT n) FROM "+table)
	}
	for _, shard := range []string{"0/4", "5/4", "2", "a/b"} {
		wantError(t, failure(t, db, withLiteral("COPY shared FROM 'in' WITH SHARD = $1", shard)), "such as '2/4'")
	}
	for i := range 3 {
		exec(t, db, fmt.Sprintf("COPY one FROM 'in/part-001.csv' WITH SHARD = '%d/3'", i+1))
	}
	wantRows(t, db, "1", "SELECT * FROM one")
}

func TestFileAccessCoversExternalTablesAndExports(t *testing.T) {
	inFolderOf(t, "open/a.csv", "n\n1\n", "closed/b.csv", "n\n2\n")
	db := open(t, "db", stele.Options{})
	exec(t, db, "CREATE EXTERNAL TABLE earlier URL = 'closed'")
	check(t, db.Close())
	db = open(t, "db", stele.Options{FileAccess: []string{"open", "s3://bucket/open"}})
	exec(t, db, "COPY (SELECT 1) TO 'open/out.csv'")
	queries := []string{
		"SELECT * FROM earlier",
		"CREATE EXTERNAL TABLE e (n INT) URL = 'closed'",
		"CREATE EXTERNAL TABLE e (n INT) URL = 's3://bucket/opener/'",
		"COPY (SELECT 1) TO 'open/../closed/b.csv'",
		"COPY (SELECT 1) TO 's3://other/open/a.csv'",
		"COPY (SELECT 1) TO 's3://bucket/open/../a.csv'",
		"SELECT * FROM read_csv('s3://bucket/open*')",
		"SELECT * FROM read_csv('file://closed/**/*.csv')",
	}
	if os.Symlink(filepath.Join("..", "closed"), filepath.Join("open", "link")) == nil {
		queries = append(queries, "COPY (SELECT 1) TO 'open/link/new.csv'", "COPY (SELECT 1) TO 'open/link/b.csv'")
	}
	for _, query := range queries {
		wantError(t, failure(t, db, query), fs.ErrPermission, "file_access")
	}
}

func TestMistypedCredentialsAreNotShown(t *testing.T) {
	db := open(t, "", stele.Options{})
	for _, options := range []string{
		"CREDENTIALS = (AWS_KEY_ID = 'id' AWS_SECRET_KEY = hunter2)",
		`CREDENTIALS = (AWS_KEY_ID = 'id' AWS_SECRET_KEY = "hunter2")`,
		"CREDENTIALS = (AWS_KEY_ID = 'id' 'hunter2')",
		"CREDENTIALS = (AWS_KEY_ID = 'id' AWS_SECRET = 'hunter2')",
		"CREDENTIALS = (AWS_SECRET_KEY = 'hunter2')",
		"CREDENTIALS = (AWS_KEY_ID = 'id' AWS_SECRET_KEY = 'hunter2'",
		"CREDENTIALS = ('id', 'hunter2')",
		"CREDENTIALS 'aws_access_key_id=id;aws_secret_access_key=hunter2'",
		"CREDENTIAL = ('id' 'hunter2')",
	} {
		if err := failure(t, db, "COPY t FROM 's3://bucket/a.csv' WITH "+options); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", options, err)
		}
	}
	if err := failure(t, db, "COPY t FROM 's3://id:hunter2/x@bucket/a.csv'"); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
	wantError(t, failure(t, db, "CREATE VIEW v AS SELECT * FROM read_csv('s3://b/a', aws_key_id => 'id', aws_secret_key => 'hunter2')"), "never stored")
	if history := text(t, db, "SELECT query_text FROM information_schema.engine_query_history"); strings.Contains(history, "hunter2") {
		t.Errorf("the history is %s", history)
	}
}

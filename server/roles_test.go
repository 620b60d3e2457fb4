package server_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

// writes can run in this order, once there is a table t with a column a.
var writes = []string{
	"INSERT INTO t VALUES (2)",
	"/* SELECT */ WITH w AS (SELECT 3) INSERT INTO t SELECT * FROM w",
	"SELECT 1; UPDATE t SET a = 4",
	"EXPLAIN ANALYZE DELETE FROM t",
	"BEGIN; DELETE FROM t; COMMIT",
	"TRUNCATE t",
	"VACUUM",
	"ALTER TABLE t ADD COLUMN b INT",
	"CREATE AGGREGATING INDEX i ON t (a, count(*))",
	"DROP AGGREGATING INDEX i",
	"EXPLAIN ANALYZE CREATE TABLE u AS SELECT 1 AS a",
	"CREATE VIEW v AS SELECT 1",
	"DROP TABLE t",
}

func TestRolesBoundStatements(t *testing.T) {
	c := serve(t, stele.Options{}, server.Options{Users: threeUsers(t)})
	reader, writer, admin := c.as("rita"), c.as("walt"), c.as("ada")
	writer.sql("CREATE TABLE t AS SELECT 1 AS a").want(200)
	reader.sql("SHOW TABLES; DESCRIBE t; USE ENGINE system; EXPLAIN ANALYZE SELECT * FROM t; SELECT * FROM t").wantRows("[[1]]")
	reader.write("cpu v=1").want(403, "role write")
	for _, text := range []string{
		"SET threads = 1", "SET max_rcu = 0", "RESET max_rcu", "SET use_pruning = false", "DELETE FROM t; SET auto_merge = false",
		"CREATE TENANT walt WITH RCU_PER_SECOND = 1000", "ALTER TENANT walt WITH RCU_PER_SECOND = 2000", "DROP TENANT walt",
		"CREATE ENGINE e", "ALTER ENGINE e SET NODES = 3", "STOP ENGINE e", "START ENGINE e", "DROP ENGINE e",
	} {
		reader.sql(text).wantDenied()
		writer.sql(text).wantDenied("role admin")
		if strings.HasPrefix(text, "DELETE") {
			reader.sql("SELECT * FROM t").wantRows("[[1]]")
		}
		admin.sql(text).want(200)
	}
	for _, text := range writes {
		reader.sql(text).wantDenied("role write")
		writer.sql(text).want(200)
	}
}

func TestNoRolePassesAsAnotherOrLiftsItsBudget(t *testing.T) {
	c := serve(t, stele.Options{MaxRCU: 1}, server.Options{Users: threeUsers(t)})
	admin := c.as("ada")
	admin.sql("CREATE TENANT ada WITH WCU_PER_SECOND = 100000; CREATE TABLE t AS SELECT CAST(i AS BIGINT) AS a FROM generate_series(1, 140000) g(i)").want(200)
	for _, text := range []string{
		"SET tenant = 'rita'", `SET "TENANT" = rita`, "RESET tenant", "SET max_rcu = 2", "SET max_rcu = 0", "SET max_rcu = none",
		"ALTER TENANT ada WITH WCU_PER_SECOND = 200000", "ALTER TENANT ADA WITH WCU_PER_SECOND = 200000", "DROP TENANT ada",
	} {
		admin.sql(text).wantDenied()
	}
	admin.post("/v1/sql?tenant=rita", "sql=SET max_rcu = 1; SHOW tenant").wantRows(`[["ada"]]`)
	admin.sql("SELECT sum(a % 7) FROM t").want(429, `"code":6001`, "max_rcu").wantHeader("Retry-After", "1")
}

func TestATenantInDebtIsToldHowLongToWait(t *testing.T) {
	c := serve(t, stele.Options{}, server.Options{Users: threeUsers(t)})
	c.as("ada").sql("CREATE TENANT walt WITH WCU_PER_SECOND = 1").want(200)
	writer := c.as("walt")
	writer.write(`log text="` + strings.Repeat("x", 1000<<10) + `"`).want(204)
	for _, r := range []*reply{writer.write(`log text="x"`), writer.sql("INSERT INTO log (text) VALUES ('x')")} {
		if wait, _ := strconv.Atoi(r.want(429).header.Get("Retry-After")); wait < 500 || wait > 1000 {
			t.Errorf("%s: told to wait %d s", r.about, wait)
		}
	}
	c.as("ada").write(`log text="x"`).want(204)
}

func TestOnlyAdminsSeeOtherTenants(t *testing.T) {
	c := serve(t, stele.Options{}, server.Options{Users: threeUsers(t)})
	c.as("ada").sql(`CREATE TENANT walt WITH RCU_PER_SECOND = 1000; CREATE TABLE t AS SELECT 1 AS a; CREATE VIEW everyone AS
		SELECT tenant FROM information_schema.engine_query_history UNION SELECT tenant FROM information_schema.usage`).want(200)
	const query = "SELECT * FROM everyone ORDER BY 1"
	for _, user := range []string{"rita", "walt"} {
		c.as(user).sql("SELECT a FROM t; " + query).wantRows(`[["` + user + `"]]`)
	}
	c.as("ada").sql(query).wantRows(`[["ada"],["rita"],["walt"]]`)
	c.as("rita").sql(query).wantRows(`[["rita"]]`) // by the plan that ada's run kept
	c.as("rita").sql("SELECT count(*) FROM information_schema.tenants").wantRows(`[[0]]`)
	c.as("walt").sql("CREATE TABLE copied AS " + query + "; SELECT * FROM copied").wantRows(`[["walt"]]`)

	c.get("/metrics").want(401)
	c.as("ada").get("/metrics").want(200, `stele_rcu_total{tenant="rita"} 1`, `stele_wcu_total{tenant="ada"} 1`,
		`stele_http_requests_total{code="401",route="metrics"} 1`, "go_goroutines")
	if r := c.as("rita").get("/metrics").want(200, `stele_rcu_total{tenant="rita"} 1`); strings.Contains(r.body, `"walt"`) {
		t.Error("rita sees walt's metrics")
	}
}

func TestSQLReachesOnlyTheFilesGiven(t *testing.T) {
	inside, outside := t.TempDir(), t.TempDir()
	for _, folder := range []string{inside, outside} {
		check(t, os.WriteFile(filepath.Join(folder, "a.csv"), []byte("a\n1\n"), 0o600))
	}
	for _, allowed := range [][]string{nil, {inside}} {
		// The database itself allows any file, and its host has views and plans on them.
		c := serve(t, stele.Options{}, server.Options{FileAccess: allowed})
		file := filepath.Join(outside, "a.csv")
		_, err := c.db.Exec(t.Context(), fmt.Sprintf(`CREATE TABLE t (a INT); CREATE VIEW v AS SELECT * FROM read_csv('%s');
			CREATE EXTERNAL TABLE e (a INT) URL = '%s' OBJECT_PATTERN = '*.csv' TYPE = (CSV)`, file, outside))
		check(t, err)
		for _, text := range []string{"SELECT * FROM v", "SELECT * FROM e", "SELECT * FROM read_csv('" + file + "')"} {
			_, err := c.db.Exec(t.Context(), text)
			check(t, err)
			c.sql(text).wantDenied("file_access")
			c.sql("EXPLAIN ANALYZE " + text).wantDenied()
		}
		for _, text := range []string{
			"COPY t FROM '" + file + "'",
			"COPY t FROM '" + inside + "/../" + filepath.Base(outside) + "/a.csv'",
			"SELECT * FROM read_json('" + outside + "/absent')",
			"SELECT * FROM read_parquet('" + outside + "/*')",
			"SELECT * FROM read_parquet('s3://bucket/a.parquet')",
			"CREATE EXTERNAL TABLE f (a INT) URL = '" + outside + "' OBJECT_PATTERN = '*.csv' TYPE = (CSV)",
			"COPY t TO '" + outside + "/out.csv'",
			"COPY t FROM '" + inside + "/a.csv' WITH MAX_ERRORS_PER_FILE = 1 ERROR_FILE = '" + outside + "/errors.csv'",
		} {
			c.sql(text).wantDenied()
		}
		if r := c.sql("COPY t FROM '" + inside + "/a.csv'"); allowed == nil {
			r.wantDenied()
		} else {
			r.want(200, `"affectedrows":1`)
		}
	}
	c := serve(t, stele.Options{}, server.Options{Users: threeUsers(t), FileAccess: []string{inside}})
	export := "COPY (SELECT 1) TO '" + inside + "/out.csv'"
	c.as("rita").sql(export).wantDenied("role write")
	c.as("walt").sql(export).want(200)
	// A query must not write a file either.
	rejects := filepath.Join(inside, "rejects.csv")
	c.as("rita").sql("SELECT * FROM read_csv('"+inside+"/a.csv', max_errors_per_file = 1, error_file = '"+rejects+"')").want(400, "ERROR_FILE")
}

func TestCredentialsComeInManyForms(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("p:w d"), bcrypt.MinCost)
	check(t, err)
	users, err := server.ParseUsers(strings.NewReader("# staff\r\n\r\nplain:read:p:w d\r\nhashed:read:" + string(hash)))
	check(t, err)
	c := serve(t, stele.Options{}, server.Options{Users: users})
	ask := func(name, password string) []*reply {
		basic, query := "Basic "+base64.StdEncoding.EncodeToString([]byte(name+":"+password)), "u="+name+"&p="+strings.ReplaceAll(password, " ", "+")
		return []*reply{
			c.with("Authorization", basic).sql("SHOW tenant"),
			c.with("X-Greptime-Auth", basic).sql("SHOW tenant"),
			c.with("Authorization", "Token "+name+":"+password).sql("SHOW tenant"),
			c.get("/v1/sql?sql=SHOW+tenant&" + query),
			c.post("/v1/sql", "sql=SHOW+tenant&"+query),
		}
	}
	for _, name := range []string{"plain", "hashed"} {
		for _, r := range ask(name, "p:w d") {
			r.wantRows(`[["` + name + `"]]`)
		}
	}
	for _, wrong := range [][2]string{{"plain", "p"}, {"hashed", "p"}, {"hashed", ""}, {"hashed", string(hash)}, {"nobody", "p:w d"}, {"", ""}} {
		for _, r := range ask(wrong[0], wrong[1]) {
			r.want(401, `"code":7002`)
		}
	}
	c.sql("SELECT 1").want(401, `"code":7002`)
	c.get("/").want(401).wantHeader("WWW-Authenticate", `Basic realm="Stele", charset="UTF-8"`)
	c.write("cpu v=1").want(401, `"message":"this server needs`)
}

func TestBadUsersFilesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"# none":                        "no users",
		"a:read:x\nb:hunter2":           "line 2: expected name:role:password",
		"a:hunter2:read":                "line 1: the role must be",
		"a:read:":                       "line 1: expected",
		":read:hunter2":                 "line 1: expected",
		"a:read:x\n\nA:admin:hunter2":   "line 3: the name",
		"a:read:$2b$10$hunter2cutshort": "bcrypt",
	} {
		if _, err := server.ParseUsers(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestEngineParameterPicksTheEngine(t *testing.T) {
	c := serveOpenly(t)
	c.sql("CREATE ENGINE loads").want(200)
	c.post("/v1/influxdb/write?engine=loads", "cpu v=1").want(204)
	c.get("/v1/sql?engine=loads&sql=SELECT+v+FROM+cpu").wantRows("[[1]]")
	c.sql("SELECT engine_name FROM information_schema.engine_query_history WHERE rcu + wcu > 0").wantRows(`[["loads"],["loads"]]`)
	c.get("/v1/sql?engine=lods&sql=SELECT+v+FROM+cpu").want(400, "loads")
}

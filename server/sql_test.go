package server_test

import (
	"encoding/json"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

func TestEachStatementHasAnOutput(t *testing.T) {
	c := serveOpenly(t)
	r := c.sql("CREATE TABLE t (a INT); INSERT INTO t VALUES (1), (2); SELECT a FROM t ORDER BY a; SELECT a FROM t WHERE false")
	r.want(200).wantHeader("Content-Type", "application/json")
	const schema = `{"records":{"schema":{"column_schemas":[{"name":"a","data_type":"Int32"}]},`
	const want = `{"output":[{"affectedrows":0},{"affectedrows":2},` +
		schema + `"rows":[[1],[2]],"total_rows":2}},` + schema + `"rows":[],"total_rows":0}}],"execution_time_ms":0}`
	if got := regexp.MustCompile(`_ms":\d+`).ReplaceAllString(r.body, `_ms":0`); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
	c.sql("-- nothing").want(200, `{"output":[],`)
}

func TestCostHeaderHasWhatIsAboveZero(t *testing.T) {
	c := serveOpenly(t)
	c.sql("CREATE TABLE t (a BIGINT)").wantCost(`{}`)
	c.sql("INSERT INTO t SELECT i FROM generate_series(1, 129) g(i)").wantCost(`{"greptime_cloud_wcu":2}`)
	c.sql("SELECT sum(a) FROM t").wantCost(`{"greptime_cloud_rcu":1}`)
	c.sql("DELETE FROM t WHERE a = 1").wantCost(`{"greptime_cloud_rcu":1,"greptime_cloud_wcu":1}`)
	c.sql("INSERT INTO t VALUES (1); SELECT nothing").want(400).wantCost(`{"greptime_cloud_wcu":1}`)
}

func TestValuesHaveGreptimesTypes(t *testing.T) {
	c := serveOpenly(t)
	for _, test := range [][3]string{
		{"true", "Boolean", "true"},
		{"CAST(-7 AS SMALLINT)", "Int16", "-7"},
		{"9007199254740993", "Int64", "9007199254740993"},
		{"CAST(0.1 AS REAL)", "Float32", "0.1"},
		{"CAST(1e300 AS DOUBLE)", "Float64", "1e+300"},
		{"CAST('NaN' AS DOUBLE)", "Float64", `"NaN"`},
		{"CAST('-Infinity' AS DOUBLE)", "Float64", `"-Infinity"`},
		{"CAST('12345678901234567890.50' AS NUMERIC(30,2))", "Decimal(30, 2)", `"12345678901234567890.50"`},
		{`E'a"\\\n\t<é>'`, "String", `"a\"\\\n\u0009<é>"`},
		{"''", "String", `""`},
		{"NULL", "String", "null"},
		{`CAST('\x00ff' AS BYTEA)`, "Binary", "[0,255]"},
		{`CAST('' AS BYTEA)`, "Binary", "[]"},
		{"DATE '1969-12-30'", "Date", "-2"},
		{"TIMESTAMPTZ '1970-01-01 00:00:01.5'", "TimestampMicrosecond", "1500000"},
		{"CAST('1970-01-01 00:00:01.5' AS TIMESTAMP(3))", "TimestampMillisecond", "1500"},
		{"CAST('1969-12-31 23:59:58' AS TIMESTAMP(0))", "TimestampSecond", "-2"},
		{"INTERVAL '1 day'", "String", `"1 day"`},
	} {
		c.sql("SELECT "+test[0]+` AS "a""b"`).want(200, `{"name":"a\"b","data_type":"`+test[1]+`"}`).wantRows("[[" + test[2] + "]]")
	}
}

func TestSQLComesInManyForms(t *testing.T) {
	c := serveOpenly(t)
	c.get("/v1/sql?db=public&sql=SELECT+1;SELECT%202").wantRows("[[2]]")
	c.post("/v1/sql?sql=SELECT+3", "").wantRows("[[3]]")
	c.post("/v1/sql", "sql=SELECT 0; SELECT 7 % 4, 'é' LIKE '%', '%z'").wantRows(`[[3,true,"%z"]]`)
	c.post("/v1/sql?limit=2", "sql=SELECT * FROM generate_series(1, 5000) g(i)").want(200, `"total_rows":5000`).wantRows("[[1],[2]]")

	var body strings.Builder
	form := multipart.NewWriter(&body)
	check(t, form.WriteField("sql", "SELECT 1 + 4"))
	check(t, form.Close())
	multi := c.with("Content-Type", form.FormDataContentType())
	multi.post("/v1/sql", body.String()).wantRows("[[5]]")
	multi.post("/v1/sql", body.String()[:body.Len()-20]).want(400, "malformed")
}

func TestErrorsHaveTheirCodes(t *testing.T) {
	c := serveOpenly(t)
	c.sql("SELEC 1").want(400, `{"code":2000,"error":"syntax error at line 1`, `"execution_time_ms":`)
	c.sql("SELECT 1;\nSELECT nothing").want(400, `"code":3000`, "line 2")
	c.sql("SELECT * FROM absent").want(400, `"code":4001`)
	c.sql("SELECT $1").want(400, `"code":3000`)
	c.sql("SELECT 1 / (100000 - i) FROM generate_series(1, 100000) g(i)").want(400, `"code":3000`, "division by zero")
	c.sql(" ").want(400, `"code":1004`, "sql is missing")
	c.get("/v1/sql?sql=SELECT+1&limit=-1").want(400, "limit")
	c.get("/v2").want(404, "/v1/sql")
	c.send(http.MethodPut, "/v1/sql", nil).want(405).wantHeader("Allow", "GET, POST")
}

func TestGetOnlyReads(t *testing.T) {
	c := serveOpenly(t)
	c.sql("CREATE TABLE t AS SELECT 1 AS a").want(200)
	for _, text := range append(writes, "SET threads = 1", "CREATE TENANT acme WITH RCU_PER_SECOND = 1", "CREATE ENGINE e") {
		c.get("/v1/sql?sql=" + url.QueryEscape(text)).wantDenied("POST")
	}
	c.get("/v1/sql?sql=" + url.QueryEscape("BEGIN; EXPLAIN ANALYZE SELECT a FROM t; COMMIT; SELECT a FROM t")).wantRows("[[1]]")
}

func TestATransactionLastsOneRequest(t *testing.T) {
	c := serveOpenly(t)
	c.sql("CREATE TABLE t (a INT); BEGIN; INSERT INTO t VALUES (1); COMMIT").want(200)
	c.sql("BEGIN; INSERT INTO t VALUES (2)").want(400, "rolled back")
	c.sql("BEGIN; INSERT INTO t VALUES (3); SELECT 1 / 0; COMMIT").want(400)
	c.sql("SET use_pruning = false").want(200)
	c.sql("SHOW use_pruning").wantRows(`[["true"]]`)
	c.sql("SELECT a FROM t").wantRows("[[1]]")
}

func TestLongResultsGoThroughTheDisk(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, folder)
	}
	c := serveOpenly(t)
	const rows = 50000
	query := fmt.Sprintf("SELECT i, repeat('é\"', CASE WHEN i = 9 THEN 200000 ELSE 1 END) FROM generate_series(1, %d) g(i)", rows)
	r := c.sql(query).want(200)
	r.wantHeader("Content-Length", fmt.Sprint(len(r.body)))
	var decoded struct {
		Output []struct{ Records struct{ Rows [][2]any } }
	}
	check(t, json.Unmarshal([]byte(r.body), &decoded))
	got := decoded.Output[0].Records.Rows
	if len(got) != rows || got[rows-1] != [2]any{float64(rows), `é"`} || got[8][1] != strings.Repeat(`é"`, 200000) {
		t.Errorf("got %d rows, the last %v", len(got), got[len(got)-1])
	}
	if left, err := os.ReadDir(folder); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, filepath.Join(folder, "absent"))
	}
	c.sql(query).want(500, "temporary folder")
	c.sql("SELECT 1").wantRows("[[1]]")
}

func TestTimeOutCancelsTheStatement(t *testing.T) {
	const endless = "SELECT max(i % 7) FROM generate_series(1, 1000000000000000) g(i)"
	serve(t, stele.Options{}, server.Options{Timeout: 10 * time.Millisecond}).
		with("X-Greptime-Timeout", "1h").sql(endless).want(504, `"code":1008`, "time-out of 10ms")
	c := serveOpenly(t)
	c.with("X-Greptime-Timeout", "5ms").sql(endless).want(504, "time-out of 5ms")
	c.with("X-Greptime-Timeout", "soon").sql("SELECT 1").want(400)
}

func TestHealthFollowsTheDatabase(t *testing.T) {
	c := serve(t, stele.Options{}, server.Options{Users: threeUsers(t)})
	if r := c.get("/health").want(200); r.body != "{}" {
		t.Errorf("got %s", r.body)
	}
	c.get("/v1/influxdb/ping").want(204)
	c.get("/v1/influxdb/health").want(200, `"status":"pass"`)
	check(t, c.db.Close())
	c.get("/health").want(503)
	c.as("ada").sql("SELECT 1").want(503)
	c.as("ada").write("cpu v=1").want(503)
}

func TestHandlerServesUnderAPrefix(t *testing.T) {
	c := serveOpenly(t)
	c.web = httptest.NewServer(http.StripPrefix("/db/", c.web.Config.Handler))
	defer c.web.Close()
	c.get("/db/").want(200, "<title>Stele")
	c.get("/db/console/main.js").want(200).wantHeader("Content-Type", "text/javascript; charset=utf-8")
	c.get("/db/v1/sql?sql=SELECT+1").wantRows("[[1]]")
}

package server_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/domain"
	"github.com/klauspost/compress/gzip"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

func TestPointsCreateTablesAndColumns(t *testing.T) {
	c := serveOpenly(t)
	c.write(`# a comment
cpu,region=eu,host=a f=1.5,i=-2i,u=18446744073709551615u,s="x \"y\"",b=true 1000999
cpu,region=eu,host=a f=1.5,i=-2i,u=1u,s="",b=F -1
my\ disk free=1i 5000
cpu,rack=r\,1 f=3 2000
`).want(204).wantCost(`{"greptime_cloud_wcu":1}`)
	c.sql("SELECT ddl FROM information_schema.tables ORDER BY table_name").wantRows(`[["CREATE TABLE cpu (region TEXT, host TEXT, rack TEXT, ` +
		`f DOUBLE PRECISION, i BIGINT, u NUMERIC(20,0), s TEXT, b BOOLEAN, ts TIMESTAMP) PRIMARY INDEX region, host, rack, ts"],` +
		`["CREATE TABLE \"my disk\" (free BIGINT, ts TIMESTAMP) PRIMARY INDEX ts"]]`)
	c.post("/v1/influxdb/api/v2/write?org=o&bucket=b&precision=s", "CPU,Host=b,zone=z extra=1i,f=2i 7\nCPU,Host=b,zone=z extra=1i,f=2i 7").want(204)
	c.sql("SELECT * FROM cpu ORDER BY ts").wantRows(`[["eu","a",null,1.5,-2,"1","",false,-1,null,null],` +
		`[null,null,"r,1",3,null,null,null,null,2,null,null],` +
		`["eu","a",null,1.5,-2,"18446744073709551615","x \"y\"",true,1000,null,null],` +
		`[null,"b",null,2,null,null,null,null,7000000,"z",1],[null,"b",null,2,null,null,null,null,7000000,"z",1]]`)
	c.write("now v=1").want(204)
	c.sql("SELECT abs(EXTRACT(EPOCH FROM now()) - EXTRACT(EPOCH FROM ts)) < 3600 FROM now").wantRows("[[true]]")
	c.write("").want(204)
}

func TestPrecisions(t *testing.T) {
	c := serveOpenly(t)
	for _, precision := range []string{"", "ns", "n", "us", "u", "ms", "s"} {
		c.post("/v1/influxdb/write?db=any&precision="+precision, "p v=1 2000").want(204)
	}
	c.sql("SELECT ts, count(*) FROM p GROUP BY 1 ORDER BY 1").wantRows("[[2,3],[2000,2],[2000000,1],[2000000000,1]]")
	c.post("/v1/influxdb/write?precision=days", "p v=1").want(400, "precision must be")
	c.post("/v1/influxdb/write?precision=s", "p v=1 1700000000000").want(400, "line 1", "precision")
}

func TestPointsFitATableMadeBySQL(t *testing.T) {
	c := serveOpenly(t)
	c.sql(`CREATE TABLE m (site INT NOT NULL, price NUMERIC(6,2), n SMALLINT, note TEXT DEFAULT 'none', seen TIMESTAMP DEFAULT now(), ts TIMESTAMPTZ(3))
		PRIMARY INDEX site PARTITION BY DATE_TRUNC('day', ts)`).want(200)
	c.write("m,site=7 price=1.25,n=3i 5000000").want(204)
	c.write("m,site=7 n=3i\nm,site=7 n=70000i").want(400, "line 2")
	c.write("m,site=7 n=3i\n\nm,site=x n=3i").want(400, "line 3")
	c.write("m,site=7 n=3i\nm n=3i").want(400, "line 2", "NOT NULL")
	c.sql("SELECT site, price, n, note, seen IS NULL, ts FROM m").wantRows(`[[7,"1.25",3,"none",false,5]]`)
}

func TestPointsKeepAnAggregatingIndexRight(t *testing.T) {
	c := serveOpenly(t)
	c.write("cpu,host=a n=1i").want(204)
	c.sql("CREATE AGGREGATING INDEX totals ON cpu (host, sum(n))").want(200)
	c.write("cpu,host=a n=2i,added=1\ncpu,host=b n=4i").want(204)
	c.sql("SELECT host, sum(n) FROM cpu GROUP BY 1 ORDER BY 1").wantRows(`[["a","3"],["b","4"]]`)
	c.sql("SELECT max(index_name) FROM information_schema.engine_query_history").wantRows(`[["totals"]]`)
}

func TestAWriteIsChargedOnceForWhatItHas(t *testing.T) {
	c := serveOpenly(t)
	c.write("a wide=1,other=2\nb v=1").wantCost(`{"greptime_cloud_wcu":1}`)
	// A row is 16 bytes of tag, a field and a time; the column left out is free.
	rows := strings.Repeat("a,t=0123456789abcdef wide=1 1\nb,t=0123456789abcdef v=1 1\n", 16)
	c.write(rows).wantCost(`{"greptime_cloud_wcu":1}`)
	c.write(rows + "b v=1").wantCost(`{"greptime_cloud_wcu":2}`)
}

func TestABadLineWritesNothing(t *testing.T) {
	c := serveOpenly(t)
	c.sql("CREATE VIEW v AS SELECT 1; CREATE TABLE kept (n BIGINT); CREATE TABLE odd (ts INT)").want(200)
	var wide strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&wide, ",f%d=1", i)
	}
	for line, cause := range map[string]string{
		"cpu":                          "tag key",
		"cpu,host=a":                   "field",
		"cpu v=":                       "field value",
		"cpu v=1x":                     "float",
		"cpu v=1e999":                  "range",
		"cpu v=9223372036854775808i":   "range",
		"cpu v=1 12x":                  "timestamp",
		"cpu v=1 1-2":                  "timestamp",
		"cpu v=1 99999999999999999999": "timestamp",
		`cpu v="open`:                  "closing quote",
		"cpu,host=\xff v=1":            "utf-8",
		"cpu v=1,V=2":                  "twice",
		"cpu,v=a v=2":                  "twice",
		"cpu ts=1":                     "time",
		`cpu v="text"`:                 "DOUBLE PRECISION",
		"cpu s=1":                      "TEXT",
		"kept n=1.5":                   "BIGINT",
		"odd v=1":                      "time",
		"v v=1":                        "view",
		"cpu v=1" + wide.String():      "4096 columns",
	} {
		r := c.write("kept n=1i,added=1\n# note\ncpu v=1,s=\"two\nlines\"\ncpu v=1 1\n" + line + "\ncpu v=2 2\n")
		r.about = line[:min(len(line), 40)]
		r.want(400, `{"code":"invalid","message":"line 6`, `"error":"line 6`, cause)
	}
	c.sql("SELECT table_name, column_name, (SELECT count(*) FROM kept) FROM information_schema.columns WHERE table_name IN ('cpu', 'kept')").
		wantRows(`[["kept","n",0]]`)
}

func TestWritersCreateTheSameTableAtOnce(t *testing.T) {
	c := serveOpenly(t)
	const writers, writes = 8, 6
	var group sync.WaitGroup
	for writer := range writers {
		group.Go(func() {
			for i := range writes {
				c.write(fmt.Sprintf("shared,writer=w%d n=1i,f%d_%d=1\nother%d n=1i", writer, writer, i, i)).want(204)
			}
		})
	}
	group.Wait()
	c.sql("SELECT count(n), (SELECT count(*) FROM other3), (SELECT count(*) FROM information_schema.columns WHERE table_name = 'shared') FROM shared").
		wantRows(fmt.Sprintf("[[%d,%d,%d]]", writers*writes, writers, writers*writes+3))
}

func zipped(t *testing.T, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, text)
	check(t, err)
	check(t, w.Close())
	return out.String()
}

func TestBodiesAreBounded(t *testing.T) {
	c := serveOpenly(t)
	zipping := c.with("Content-Encoding", "gzip")
	point := zipped(t, "cpu v=1\n")
	zipping.write(point).want(204)
	zipping.write(point[:len(point)-3]).want(400, "cannot be read")
	zipping.write("cpu v=1 not zipped").want(400, "gzip")
	c.with("Content-Encoding", "br").write("cpu v=1").want(415)
	if testing.Short() {
		return
	}
	mebibyte := "cpu v=1\n#" + strings.Repeat("x", 1<<20-10) + "\n"
	full := strings.Repeat(zipped(t, mebibyte), 64)
	zipping.write(full).want(204)
	zipping.write(full+zipped(t, "\n")).want(413, "64 MiB")
	zipping.post("/v1/sql", full+zipped(t, "\n")).want(413, `"code":1004`)
	tooLong := strings.Repeat(mebibyte, 64) + "\n"
	c.write(tooLong).want(413)
	c.send(http.MethodPost, "/v1/influxdb/write", io.MultiReader(strings.NewReader(tooLong))).want(413) // of no stated length
	c.sql("SELECT count(*) FROM cpu").wantRows("[[65]]")
}

func TestInfluxDBsOwnClient(t *testing.T) {
	c := serve(t, stele.Options{}, server.Options{Users: threeUsers(t)})
	connect := func(token string) influxdb2.Client {
		options := influxdb2.DefaultOptions().SetUseGZip(true).SetPrecision(time.Millisecond).SetHTTPClient(c.web.Client())
		client := influxdb2.NewClientWithOptions(c.web.URL+"/v1/influxdb", token, options)
		t.Cleanup(client.Close)
		return client
	}
	client := connect("walt:secret")
	if up, err := client.Ping(t.Context()); !up {
		t.Fatal(err)
	}
	if health, err := client.Health(t.Context()); err != nil || health.Status != domain.HealthCheckStatusPass {
		t.Fatal(health, err)
	}
	point := influxdb2.NewPoint("air quality", map[string]string{"city": "São Paulo, BR"},
		map[string]any{"pm": 12.5, "n": 3, "id": uint64(7), "ok": true, "note": `a "b" \c`}, time.UnixMilli(1500))
	check(t, client.WriteAPIBlocking("org", "bucket").WritePoint(t.Context(), point))
	c.as("rita").sql(`SELECT city, pm, n, id, ok, note, ts FROM "air quality"`).wantRows(`[["São Paulo, BR",12.5,3,"7",true,"a \"b\" \\c",1500000]]`)

	for token, want := range map[string]string{
		"walt:secret": "invalid: line 2, column 7: field value has unrecognized type",
		"rita:secret": "needs the role write",
		"walt:wrong":  "password is wrong",
	} {
		err := connect(token).WriteAPIBlocking("org", "bucket").WriteRecord(t.Context(), "cpu v=1", "cpu v=oops")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", token, err, want)
		}
	}
}

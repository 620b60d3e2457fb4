package server_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

// Lines of different keys are joined before they are loaded; sent one by one, they are not.
func TestLinesOfManyShapesLoadAsTheyDoAlone(t *testing.T) {
	c := serveOpenly(t)
	const columns = `(site INT, host TEXT, a REAL, b SMALLINT, u NUMERIC(20,0), s TEXT, day DATE, ok BOOLEAN,
		note TEXT DEFAULT 'none', id BIGINT NOT NULL, ts TIMESTAMP)`
	c.sql("CREATE TABLE joined " + columns + "; CREATE TABLE alone " + columns).want(200)
	r := rand.New(rand.NewPCG(1, 2))
	some := func(choices ...string) string { return append(choices, "")[r.IntN(len(choices)+1)] }
	var body strings.Builder
	for id := range 300 {
		line := some(",site=7", ",site=-1") + some(",host=x", ",host=yy") + fmt.Sprintf(" id=%di", id) +
			some(",a=1.5", ",a=2i") + some(",b=3i") + some(",u=18446744073709551615u", ",u=1u") + some(`,s="q\"r"`, `,s=""`) +
			some(`,day="2030-01-02"`) + some(",ok=t", ",ok=f") + some(`,note="given"`) + " 5000\n"
		c.write("alone" + line).want(204)
		body.WriteString("joined" + line)
	}
	c.write(body.String()).want(204)
	c.sql("SELECT count(*), (SELECT count(*) FROM (SELECT * FROM joined EXCEPT SELECT * FROM alone) d) FROM joined").wantRows("[[300,0]]")
	c.sql(`SELECT count(DISTINCT bytes), count(*) FROM (SELECT sum(written_bytes) AS bytes
		FROM information_schema.engine_query_history WHERE query_text LIKE 'WRITE%' GROUP BY query_text) g`).wantRows("[[1,2]]")

	for line, cause := range map[string]string{"id=1i,b=70000i": "SMALLINT", `id=1i,b="x"`: "a string", `id=1i,day="x"`: "DATE", "b=1i": "NOT NULL"} {
		c.write("joined id=1i,a=1\njoined id=1i,ok=t\njoined "+line+"\njoined id=1i\n").want(400, "line 3", cause)
	}
}

func TestEveryLineBringsItsOwnKey(t *testing.T) {
	c := serveOpenly(t)
	var body strings.Builder
	for i := range 1200 {
		fmt.Fprintf(&body, "m,t%d=x f%d=%d %d\n", i%3, i/3, i, i*1000)
	}
	c.write(body.String()).want(204).wantCost(`{"greptime_cloud_wcu":20}`) // 17 bytes a line
	c.sql("SELECT count(*), count(t1), sum(f0), sum(f399), count(f200) FROM m").wantRows("[[1200,400,3,3594,3]]")
}

func TestAWriteThatMaySucceedLaterIsToBeSentAgain(t *testing.T) {
	c := serve(t, stele.Options{MemoryLimit: 8 << 20}, server.Options{})
	c.sql("CREATE ENGINE e WITH AUTO_START = FALSE INITIALLY_STOPPED = TRUE").want(200)
	c.post("/v1/influxdb/write?engine=e", "m v=1").want(503, "is stopped").wantHeader("Retry-After", "1")

	line := func(size int) string { return `m s="` + strings.Repeat("x", size) + `"` }
	c.write(line(9<<20)).want(400, "memory_limit")

	// Sorted rows are held until they are read.
	c.sql("SET memory_limit = '256MB'").want(200)
	rows, err := c.db.Query(t.Context(), "SELECT i FROM generate_series(1, 400000) g(i) ORDER BY -i")
	check(t, err)
	defer rows.Close()
	rows.Next()
	c.sql("SET memory_limit = '2MB'").want(200)
	c.write(line(100)).want(503, "memory_limit", "try again").wantHeader("Retry-After", "1")
	check(t, rows.Close())
	c.write(line(100)).want(204)
}

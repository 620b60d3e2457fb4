package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/steledb/stele"
)

type event struct {
	Site    int32     `parquet:"site"`
	ID      int64     `parquet:"id"`
	Seen    time.Time `parquet:"seen,timestamp(microsecond)"`
	Visitor int64     `parquet:"visitor"`
	Country string    `parquet:"country,dict"`
	Cents   int64     `parquet:"amount,decimal(2:12)"`
	Score   float64   `parquet:"score"`
	URL     string    `parquet:"url"`
}

func randomEvents() []event {
	r := rand.New(rand.NewPCG(1, 2))
	events := make([]event, eventRows()/2)
	for i := range events {
		events[i] = event{
			Site: r.Int32N(sites), ID: int64(i), Seen: time.Date(2030, 1, 1, 0, 0, 3*i, 0, time.UTC),
			Visitor: r.Int64N(500_000), Country: fmt.Sprint("country ", r.IntN(61)), Cents: r.Int64N(100_000),
			Score: float64(r.IntN(1009)) / 8, URL: fmt.Sprintf("https://shop.example/aisle/%d/item?id=%d", r.IntN(97), r.IntN(1_000_000)),
		}
	}
	return events
}

func writeCSV(b *testing.B, path string, events []event) {
	b.Helper()
	text := []byte("site,id,seen,visitor,country,amount,score,url\n")
	for _, e := range events {
		text = fmt.Appendf(text, "%d,%d,%s,%d,%s,%d.%02d,%g,%s\n",
			e.Site, e.ID, e.Seen.Format(time.DateTime), e.Visitor, e.Country, e.Cents/100, e.Cents%100, e.Score, e.URL)
	}
	check(b, os.WriteFile(path, text, 0o644))
}

func writeJSON(b *testing.B, path string, events []event) {
	b.Helper()
	var text []byte
	for _, e := range events {
		text = fmt.Appendf(text, `{"site":%d,"id":%d,"seen":%q,"visitor":%d,"country":%q,"amount":%d.%02d,"score":%g,"url":%q}`+"\n",
			e.Site, e.ID, e.Seen.Format(time.DateTime), e.Visitor, e.Country, e.Cents/100, e.Cents%100, e.Score, e.URL)
	}
	check(b, os.WriteFile(path, text, 0o644))
}

// BenchmarkLoad times durable loads of rows that are not in key order.
func BenchmarkLoad(b *testing.B) {
	events, dir := randomEvents(), b.TempDir()
	run := func(name string, load func(*testing.B, *stele.DB)) {
		b.Run(name, func(b *testing.B) {
			db := open(b, b.TempDir())
			exec(b, db, createEvents)
			for b.Loop() {
				exec(b, db, "TRUNCATE events")
				load(b, db)
			}
			reportRows(b, len(events))
			if n := number(b, db, "SELECT count(*) FROM events"); n != int64(len(events)) {
				b.Fatalf("loaded %d rows of %d", n, len(events))
			}
			stored := number(b, db, "SELECT compressed_bytes FROM information_schema.tables WHERE table_name = 'events'")
			b.ReportMetric(float64(stored)/float64(len(events)), "bytes/row")
		})
	}
	writeCSV(b, filepath.Join(dir, "events.csv"), events)
	writeJSON(b, filepath.Join(dir, "events.json"), events)
	check(b, parquet.WriteFile(filepath.Join(dir, "events.parquet"), events, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1<<17)))
	for _, format := range []string{"csv", "json", "parquet"} {
		path := strings.ReplaceAll(filepath.Join(dir, "events."+format), "'", "''")
		run(format, func(b *testing.B, db *stele.DB) { exec(b, db, "COPY events FROM '"+path+"'") })
	}
	run("insert-select", func(b *testing.B, db *stele.DB) { exec(b, db, generateEvents, len(events)) })
}

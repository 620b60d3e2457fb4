package bench

import "testing"

// BenchmarkAppender is BenchmarkLoad's work, a row at a time from Go.
func BenchmarkAppender(b *testing.B) {
	events, db := randomEvents(), open(b, b.TempDir())
	exec(b, db, createEvents)
	b.ReportAllocs()
	for b.Loop() {
		exec(b, db, "TRUNCATE events")
		app, err := db.NewAppender(b.Context(), "events")
		check(b, err)
		for i := range events {
			e := &events[i]
			if err := app.Append(e.Site, e.ID, e.Seen, e.Visitor, e.Country, float64(e.Cents)/100, e.Score, e.URL); err != nil {
				b.Fatal(err)
			}
		}
		check(b, app.Close())
	}
	reportRows(b, len(events))
	if n := number(b, db, "SELECT count(*) FROM events"); n != int64(len(events)) {
		b.Fatalf("appended %d rows of %d", n, len(events))
	}
}

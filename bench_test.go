package stele_test

import (
	"testing"

	"github.com/steledb/stele"
)

// BenchmarkPrepared times the smallest statements, where the API's own cost shows most.
func BenchmarkPrepared(b *testing.B) {
	for name, query := range map[string]string{
		"constant": "SELECT $1",
		"lookup":   "SELECT v FROM t WHERE k = $1",
		"insert":   "INSERT INTO t VALUES ($1, 0)",
	} {
		b.Run(name, func(b *testing.B) {
			db := open(b, "", stele.Options{})
			exec(b, db, "CREATE TABLE t (k BIGINT, v BIGINT) PRIMARY INDEX k; INSERT INTO t SELECT i, i % 1000 FROM generate_series(0, 99999) g(i)")
			stmt, err := db.Prepare(b.Context(), query)
			check(b, err)
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				rows, err := stmt.Query(b.Context(), i%100000)
				for v := int64(0); err == nil && rows.Next(); {
					err = rows.Scan(&v)
				}
				if err != nil || rows.Err() != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkScan(b *testing.B) {
	rows, err := open(b, "", stele.Options{}).Query(b.Context(), "SELECT i, i::DOUBLE FROM generate_series(1, 1000000000000) g(i)")
	check(b, err)
	defer rows.Close()
	var n int64
	var f float64
	b.ReportAllocs()
	for b.Loop() {
		if !rows.Next() || rows.Scan(&n, &f) != nil {
			b.Fatal(rows.Err())
		}
	}
}

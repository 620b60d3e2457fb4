// Package bench measures Stele through its public API, on generated data:
//
//	go test -bench . ./bench
//
// With -short, tables are smaller and BenchmarkSmallWrites makes 5,000 inserts
// instead of 100,000. With -long, BenchmarkScale and BenchmarkSoak have their
// full size, and take some minutes each. The comparison with DuckDB is the
// module in peers.
package bench

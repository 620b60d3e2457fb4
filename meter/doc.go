// Package meter counts what a statement reads and writes, turns the counts
// into read and write capacity units, and enforces the max_rcu cap. It does
// no I/O.
//
// It is a part of the engine and no promise to users: programs see its
// results as stele.Usage.
package meter

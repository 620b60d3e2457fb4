// Package meter prices and limits work. It does no I/O.
//
// A Meter counts one statement's reads and writes, and enforces max_rcu.
// Budgets hold tenants to their rates, and a Fleet runs engines. What they use
// collects on a Tab, which commits carry, as Bills, into the stored Ledger.
//
// It is a part of the engine and no promise to users: programs see its
// results as stele.Usage and in information_schema.
package meter

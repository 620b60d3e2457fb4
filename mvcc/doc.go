// Package mvcc holds the versions of a database's catalog, the transactions
// that read and change them, and the commits that make changes durable.
//
// It is a part of the engine and no promise to users: its API changes freely.
//
// A Catalog is an immutable value. A transaction starts from the newest one
// and notes its changes; at commit they are checked against what has committed
// since, and appended to the log as record N+1 if N is still the last. Every
// process builds its catalogs by applying the same records in the same order.
package mvcc

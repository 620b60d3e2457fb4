// Package tablet writes and reads the immutable file that holds a table's
// rows: one partition, sorted by the primary index, a column at a time in
// blocks of BlockRows. docs/format.md draws its bytes.
//
// A Store makes Writers and Readers and holds the cache that they share. A
// Meta is what the catalog keeps of a tablet; its DeleteLog names the rows that
// are gone. A Block is one column's values for one stretch of rows, which can
// be filtered without being decoded.
//
// The package is a part of the engine and no promise to users.
package tablet

// Package vec holds SQL types, single values and vectors of values.
//
// Every value is one 64-bit word, whatever its type, so one set of kernels
// copies, filters, packs and hashes them all:
//
//	BOOLEAN                  0 or 1
//	SMALLINT to BIGINT       the number
//	NUMERIC                  the number times 10^scale; the low half if it needs 128 bits
//	REAL, DOUBLE PRECISION   the bits of a float64
//	DATE                     days since 1970-01-01
//	TIMESTAMP, TIMESTAMPTZ   microseconds since 1970-01-01 00:00 UTC
//	INTERVAL                 microseconds
//	TEXT, BYTEA              a view: an offset and a length in the vector's Data
//
// Two types have a second word, Hi. For NUMERIC it is the high half, and a
// vector leaves it out while all its values fit in 64 bits. For INTERVAL it
// holds months and days, and is always there.
//
// Values order as in PostgreSQL: NaN equals itself and is above every number,
// -0 equals 0, and NULL is last. Text orders by bytes.
package vec

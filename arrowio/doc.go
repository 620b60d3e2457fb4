// Package arrowio moves whole columns between Stele and Apache Arrow.
//
// [Query] streams a result as an [array.RecordReader], and [Append] inserts
// the records of one into a table:
//
//	reader, err := arrowio.Query(ctx, db, "SELECT * FROM rankings WHERE GameID = $1", 7)
//	defer reader.Release()
//	res, err := arrowio.Append(ctx, archive, "game7", reader)
//
// Values are copied both ways, so neither side keeps the other's memory.
//
//	SQL               Arrow, in a result         Also from
//	BOOLEAN           bool
//	SMALLINT          int16                      int8, uint8
//	INTEGER           int32                      uint16
//	BIGINT            int64                      uint32
//	NUMERIC(p,s)      decimal128(p,s)            decimal256; uint64 as NUMERIC(20,0)
//	REAL              float32                    float16
//	DOUBLE PRECISION  float64
//	TEXT              utf8                       large and view strings; see below
//	BYTEA             binary                     large, view and fixed-size binary
//	DATE              date32                     date64
//	TIMESTAMP         timestamp[us]              any unit; nanoseconds are cut
//	TIMESTAMPTZ       timestamp[us, UTC]         any unit and zone
//	INTERVAL          month_day_nano_interval
//
// Times of day, durations, intervals, UUIDs, the null type and decimals that
// no NUMERIC can hold arrive as TEXT; lists, maps, structs and unions as TEXT
// that holds JSON. Dictionaries, runs and extensions arrive as their values do.
package arrowio

import (
	"context"

	"github.com/steledb/stele"
)

// A Handle is a [*stele.DB], [*stele.Conn] or [*stele.Tx].
type Handle interface {
	Query(ctx context.Context, query string, args ...any) (*stele.Rows, error)
}

package tablet

import (
	"bytes"
	"math"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

const (
	// BlockRows trades pruning against overhead: smaller blocks skip more rows,
	// but each costs a checksum and a set of bounds.
	BlockRows = 8192
	// MaxRows bounds the work of rewriting one tablet.
	MaxRows = 128 * BlockRows
)

// A ColumnMeta is what the catalog knows of one column of a tablet.
type ColumnMeta struct {
	ID   expr.ColumnID
	Type vec.Type
	Stats
}

// A Meta is what the catalog knows of a tablet. It never changes.
type Meta struct {
	ID ID
	// Rows counts deleted rows too.
	Rows int
	// Size is the length of the file.
	Size      int64
	Partition []vec.Value
	// MinKey and MaxKey bound the rows' keys in the primary index. Long ones are
	// shortened outward. Both are empty if the table has no primary index.
	MinKey, MaxKey []byte
	Columns        []ColumnMeta
	// Inline is the whole file, if it rides in the commit log.
	Inline []byte
	// Deletes is nil if no row is deleted.
	Deletes *DeleteLog
	// Segments are its pieces of the table's aggregating indexes.
	Segments []Segment
}

// Column returns the column with the given id, or nil if the tablet predates it.
func (m *Meta) Column(id expr.ColumnID) *ColumnMeta {
	if i := findColumn(m.Columns, id); i >= 0 {
		return &m.Columns[i]
	}
	return nil
}

// findColumn returns the position of id among columns, or -1.
func findColumn(columns []ColumnMeta, id expr.ColumnID) int {
	// Until a column is dropped, ids count up as positions do.
	if len(columns) > 0 {
		if guess := int(id) - int(columns[0].ID); uint(guess) < uint(len(columns)) && columns[guess].ID == id {
			return guess
		}
	}
	for i := range columns {
		if columns[i].ID == id {
			return i
		}
	}
	return -1
}

// LiveRows returns the number of rows that are not deleted.
func (m *Meta) LiveRows() int { return m.Rows - m.Deletes.Len() }

// MeteredBytes returns the size that metering counts for all columns, deleted rows included.
func (m *Meta) MeteredBytes() int64 {
	var total int64
	for i := range m.Columns {
		total += m.Columns[i].Bytes
	}
	return total
}

// WithDeletes returns m with deletes in place of its own.
func (m *Meta) WithDeletes(deletes *DeleteLog) *Meta {
	changed := *m
	changed.Deletes = deletes
	return &changed
}

// Encode writes all of m: Inline, Deletes and Segments too.
func (m *Meta) Encode(w *wire.Writer) {
	m.encodeOwn(w)
	wire.WriteList(w, m.Segments, Segment.Encode)
}

func (m *Meta) encodeOwn(w *wire.Writer) {
	w.Raw(m.ID[:])
	w.Count(m.Rows)
	w.Uint(uint64(m.Size))
	w.Count(len(m.Partition))
	for _, value := range m.Partition {
		value.Type.Encode(w)
		value.Encode(w)
	}
	w.Bytes(m.MinKey)
	encodeKeyAfter(w, m.MinKey, m.MaxKey)
	w.Count(len(m.Columns))
	for i := range m.Columns {
		c := &m.Columns[i]
		w.Int(int64(c.ID))
		c.Type.Encode(w)
		c.encode(w)
	}
	w.Bytes(m.Inline)
	m.Deletes.Encode(w)
}

// DecodeMeta reads what Encode wrote, and keeps none of r's memory. The caller checks r.Err.
func DecodeMeta(r *wire.Reader) *Meta {
	m := decodeOwn(r)
	m.Segments = wire.ReadList(r, decodeSegment)
	return m
}

func decodeOwn(r *wire.Reader) *Meta {
	m := &Meta{ID: decodeID(r)}
	m.Rows = int(readAtMost(r, MaxRows, "rows"))
	m.Size = readAtMost(r, math.MaxInt64, "bytes")
	for n := r.Count(); n > 0 && r.Err() == nil; n-- {
		m.Partition = append(m.Partition, vec.DecodeValue(r, vec.DecodeType(r)))
	}
	m.MinKey = cloneOrNil(r.Bytes())
	m.MaxKey = decodeKeyAfter(r, m.MinKey)
	if n := r.Count(); n > 0 {
		m.Columns = make([]ColumnMeta, n)
	}
	for i := range m.Columns {
		id, t := expr.ColumnID(r.Int()), vec.DecodeType(r)
		m.Columns[i] = ColumnMeta{ID: id, Type: t, Stats: decodeStats(r, t, m.Rows)}
	}
	m.Inline = cloneOrNil(r.Bytes())
	if m.Deletes = DecodeDeleteLog(r); m.Deletes.CountRange(m.Rows, MaxRows) > 0 {
		r.Failf("tablet %s has %d rows, but its delete log names a later one", m.ID, m.Rows)
	}
	return m
}

func cloneOrNil(b []byte) []byte {
	if len(b) == 0 {
		return nil
	}
	return bytes.Clone(b)
}

// encodeKeyAfter writes key as the length it shares with previous, then the rest.
func encodeKeyAfter(w *wire.Writer, previous, key []byte) {
	shared := 0
	for shared < min(len(previous), len(key)) && previous[shared] == key[shared] {
		shared++
	}
	w.Count(shared)
	w.Bytes(key[shared:])
}

func decodeKeyAfter(r *wire.Reader, previous []byte) []byte {
	shared := readAtMost(r, int64(len(previous)), "shared bytes of a key")
	return append(previous[:shared:shared], r.Bytes()...)
}

package parquet

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A page ends with the batch that takes it past either of these.
const (
	pageRows  = 10 * vec.BatchRows
	pageBytes = 1 << 20
)

// A chunkWriter is one worker's means to write a column of a row group.
type chunkWriter struct {
	compressor output.Compressor
	columns    []*vec.Vector // the chunk's rows
	meta       *writtenPages
	dictionary dictionary
	extremes   extremes

	// These hold the page in the making. words has its codes or its booleans.
	rows          int
	levels, words []int64
	values        []byte

	plain, packed          []byte
	keep                   vec.Bitmap
	dense, flat, intervals vec.Vector
}

// write appends the pages of c.columns to dst, and completes meta with offsets from dst's start.
func (c *chunkWriter) write(dst []byte, meta *writtenPages) (_ []byte, err error) {
	c.meta, c.extremes = meta, extremes{}
	meta.Encodings = []format.Encoding{format.Plain, format.RLE}
	encoding := format.Plain
	if c.buildDictionary() {
		encoding, meta.Encodings = format.RLEDictionary, append(meta.Encodings, format.RLEDictionary)
		entries := &c.dictionary.entries
		c.extremes.add(entries)
		c.plain = appendPlain(c.plain[:0], meta.Type, entries)
		header := format.DictionaryPageHeader{NumValues: int32(entries.Len()), Encoding: format.Plain}
		if dst, err = c.appendPage(dst, &writtenPage{Type: format.DictionaryPage, Dictionary: thrift.New(header)}); err != nil {
			return nil, err
		}
		meta.DataPageOffset = int64(len(dst))
	}
	nulls, textBytes, codes := meta.NumValues, int64(0), c.dictionary.codes
	for i, column := range c.columns {
		present := c.addLevels(column)
		if nulls -= int64(present); encoding == format.RLEDictionary {
			c.words, codes = append(c.words, codes[:present]...), codes[present:]
		} else if present > 0 {
			c.addValues(c.present(column).Flat(&c.flat))
		}
		if column.Type.IsBytes() {
			textBytes += column.MeteredSize()
		}
		if c.rows >= pageRows || len(c.values) >= pageBytes || i == len(c.columns)-1 {
			if dst, err = c.endPage(dst, encoding); err != nil {
				return nil, err
			}
		}
	}
	meta.TotalCompressedSize, meta.Statistics = int64(len(dst)), c.extremes.statistics(meta.Type, nulls)
	if c.columns[0].Type.IsBytes() {
		meta.SizeStatistics.ByteArrayBytes = thrift.New(textBytes)
	}
	return dst, nil
}

// buildDictionary reports whether the chunk has so few different values that codes pay.
func (c *chunkWriter) buildDictionary() bool {
	t := c.columns[0].Type
	if t.Kind == vec.Boolean || t.Kind == vec.Interval || c.meta.Type == format.FixedLenByteArray {
		return false
	}
	c.dictionary.reset(t, int(c.meta.NumValues/4))
	for _, column := range c.columns {
		values := c.present(column)
		if values.IsConst() {
			values = values.Flat(&c.flat)
		}
		if !c.dictionary.add(values) {
			return false
		}
	}
	return c.dictionary.entries.Len() > 0
}

// present returns the values of v that are not NULL, an INTERVAL as text.
func (c *chunkWriter) present(v *vec.Vector) *vec.Vector {
	if v.Nulls.Any() {
		if c.keep = c.keep.All(v.Len()); v.IsConst() {
			c.dense.Reset(v.Type, 0)
		} else {
			c.keep.AndNot(v.Nulls)
			c.dense.Filter(v, c.keep)
		}
		v = &c.dense
	}
	if v.Type.Kind != vec.Interval {
		return v
	}
	c.intervals.Reset(vec.TextType, v.Len())
	for row := range v.Len() {
		c.plain = expr.AppendText(c.plain[:0], v, row)
		c.intervals.SetBytes(row, c.plain)
	}
	return &c.intervals
}

// addLevels adds v's rows to the page, and returns how many are not NULL.
// The levels of a page stay empty until it has a NULL.
func (c *chunkWriter) addLevels(v *vec.Vector) int {
	from, hasNull := c.rows, v.Nulls.Any()
	if c.rows += v.Len(); !hasNull && len(c.levels) == 0 {
		return v.Len()
	}
	known := len(c.levels)
	c.levels = vec.Extend(c.levels, c.rows)
	simd.Fill(c.levels[known:], 1)
	if hasNull && v.IsConst() {
		clear(c.levels[from:])
		return 0
	}
	for row := range v.Nulls.Ones() {
		c.levels[from+row] = 0
	}
	return v.Len() - v.Nulls.Count()
}

func (c *chunkWriter) addValues(values *vec.Vector) {
	if c.extremes.add(values); c.meta.Type == format.Boolean {
		c.words = append(c.words, values.Words...)
	} else {
		c.values = appendPlain(c.values, c.meta.Type, values)
	}
}

func (c *chunkWriter) endPage(dst []byte, encoding format.Encoding) ([]byte, error) {
	page := binary.LittleEndian.AppendUint32(c.plain[:0], 0) // the levels' length, set below
	if len(c.levels) == 0 {
		page = appendRepeats(page, 1, c.rows, 1)
	}
	page = appendRuns(page, c.levels, 1)
	binary.LittleEndian.PutUint32(page, uint32(len(page)-4))
	switch {
	case encoding == format.RLEDictionary:
		width := uint(max(bits.Len(uint(c.dictionary.entries.Len()-1)), 1))
		page = appendRuns(append(page, byte(width)), c.words, width)
	case c.meta.Type == format.Boolean:
		page = simd.Pack(page, c.words, 1, 0)
	default:
		page = append(page, c.values...)
	}
	header := writtenData{NumValues: int32(c.rows), Encoding: encoding, Definitions: format.RLE, Repetitions: format.RLE}
	c.plain, c.rows, c.levels, c.words, c.values = page, 0, c.levels[:0], c.words[:0], c.values[:0]
	return c.appendPage(dst, &writtenPage{Type: format.DataPage, Data: thrift.New(header)})
}

// appendPage appends the page whose body is c.plain.
func (c *chunkWriter) appendPage(dst []byte, header *writtenPage) (_ []byte, err error) {
	if len(c.plain) > math.MaxInt32/2 {
		return nil, fault.Limitf("column %q has over 1 GiB in %d rows, which is too much for a page of Parquet; write CSV or JSON", c.meta.Path[0], vec.BatchRows)
	}
	if c.packed, err = c.compressor.Append(c.packed[:0], c.plain); err != nil {
		return nil, err
	}
	header.UncompressedSize, header.CompressedSize, header.CRC = int32(len(c.plain)), int32(len(c.packed)), int32(crc32.ChecksumIEEE(c.packed))
	encoded, err := thrift.Marshal(new(thrift.CompactProtocol), header)
	c.meta.TotalUncompressedSize += int64(len(encoded) + len(c.plain))
	return append(append(dst, encoded...), c.packed...), err
}

// appendPlain appends the values of v, which is flat and has no NULL. A boolean takes a byte, as in statistics.
func appendPlain(dst []byte, physical format.Type, v *vec.Vector) []byte {
	le := binary.LittleEndian
	switch physical {
	case format.Int64, format.Double:
		return simd.Pack(dst, v.Words, 64, 0)
	case format.Boolean:
		return simd.Pack(dst, v.Words, 8, 0)
	case format.Int32:
		for _, word := range v.Words {
			dst = le.AppendUint32(dst, uint32(word))
		}
	case format.Float:
		for _, f := range v.Floats() {
			dst = le.AppendUint32(dst, math.Float32bits(float32(f)))
		}
	case format.FixedLenByteArray:
		for i := range v.Words {
			digits := v.Digits(i)
			dst = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, uint64(digits.Hi)), digits.Lo)
		}
	default:
		for _, view := range v.Words {
			dst = append(le.AppendUint32(dst, uint32(vec.ViewLen(view))), vec.ViewBytes(v.Data, view)...)
		}
	}
	return dst
}

// appendRuns appends values as a hybrid reads them. A run starts only at a
// multiple of runStep, so that no packed one but the last needs filling up.
func appendRuns(dst []byte, values []int64, width uint) []byte {
	const runStep = 256
	for len(values) > 0 {
		n := slices.IndexFunc(values, func(v int64) bool { return v != values[0] })
		switch {
		case n < 0:
			return appendRepeats(dst, values[0], len(values), width)
		case n >= runStep:
			n -= n % runStep
			dst = appendRepeats(dst, values[0], n, width)
		default:
			n = min(runStep, len(values))
			groups := (n + 7) / 8
			dst = simd.Pack(binary.AppendUvarint(dst, uint64(groups)<<1|1), values[:n], width, 0)
			dst = append(dst, make([]byte, groups*int(width)-simd.PackedSize(n, width))...)
		}
		values = values[n:]
	}
	return dst
}

func appendRepeats(dst []byte, value int64, count int, width uint) []byte {
	dst = binary.AppendUvarint(dst, uint64(count)<<1)
	return binary.LittleEndian.AppendUint64(dst, uint64(value))[:len(dst)+int(width+7)/8]
}

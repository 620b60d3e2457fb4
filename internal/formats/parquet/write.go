package parquet

import (
	"encoding/binary"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/vec"
)

// These are the footer and the page headers as they are written. The library's
// own types state a count of NULLs even where none was taken.
type (
	writtenFile struct {
		Version      int32                  `thrift:"1,required"`
		Schema       []format.SchemaElement `thrift:"2,required"`
		NumRows      int64                  `thrift:"3,required"`
		RowGroups    []writtenGroup         `thrift:"4,required"`
		CreatedBy    string                 `thrift:"6,required"`
		ColumnOrders []columnOrder          `thrift:"7,required"`
	}
	writtenGroup struct {
		Columns       []writtenChunk `thrift:"1,required"`
		TotalByteSize int64          `thrift:"2,required"`
		NumRows       int64          `thrift:"3,required"`
	}
	writtenChunk struct {
		FileOffset int64        `thrift:"2,required"`
		Pages      writtenPages `thrift:"3,required"`
	}
	writtenPages struct {
		Type                  format.Type             `thrift:"1,required"`
		Encodings             []format.Encoding       `thrift:"2,required"`
		Path                  []string                `thrift:"3,required"`
		Codec                 format.CompressionCodec `thrift:"4,required"`
		NumValues             int64                   `thrift:"5,required"`
		TotalUncompressedSize int64                   `thrift:"6,required"`
		TotalCompressedSize   int64                   `thrift:"7,required"`
		DataPageOffset        int64                   `thrift:"9,required"`
		DictionaryPageOffset  int64                   `thrift:"11,optional"`
		Statistics            statistics              `thrift:"12,required"`
		SizeStatistics        sizeStatistics          `thrift:"16,optional"`
	}
	writtenPage struct {
		Type             format.PageType                          `thrift:"1,required"`
		UncompressedSize int32                                    `thrift:"2,required"`
		CompressedSize   int32                                    `thrift:"3,required"`
		CRC              int32                                    `thrift:"4,required"`
		Data             thrift.Null[writtenData]                 `thrift:"5,optional"`
		Dictionary       thrift.Null[format.DictionaryPageHeader] `thrift:"7,optional"`
	}
	writtenData struct {
		NumValues   int32           `thrift:"1,required"`
		Encoding    format.Encoding `thrift:"2,required"`
		Definitions format.Encoding `thrift:"3,required"`
		Repetitions format.Encoding `thrift:"4,required"`
	}
)

var writtenCodecs = map[output.Codec]format.CompressionCodec{
	output.None: format.Uncompressed, output.Snappy: format.Snappy, output.Gzip: format.Gzip,
	output.Zstd: format.Zstd, output.LZ4: format.Lz4Raw, output.Brotli: format.Brotli,
}

// A Writer makes a Parquet file in pieces, one for each column of each row
// group. It keeps to what every reader knows: plain and dictionary encodings
// in pages of version 1.
type Writer struct {
	columns []input.Column
	workers []chunkWriter
	footer  writtenFile
	size    int64

	batches []*vec.Batch
	group   writtenGroup
}

// NewWriter returns a Writer for as many workers.
func NewWriter(columns []input.Column, codec output.Codec, workers int) (*Writer, error) {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	names, err := input.Names("the result", names)
	if err != nil {
		return nil, err
	}
	w := &Writer{columns: columns, workers: make([]chunkWriter, workers), size: int64(len(Magic))}
	w.footer = writtenFile{Version: 1, CreatedBy: "stele version 1"}
	w.footer.Schema = append(w.footer.Schema, format.SchemaElement{Name: "schema", NumChildren: thrift.New(int32(len(columns)))})
	for i, column := range columns {
		w.footer.Schema = append(w.footer.Schema, elementOf(names[i], column.Type))
		w.footer.ColumnOrders = append(w.footer.ColumnOrders, columnOrder{thrift.New(format.TypeDefinedOrder{})})
	}
	for i := range w.workers {
		w.workers[i].compressor.Codec = codec
	}
	return w, nil
}

// wideBytes is the length of a NUMERIC that may not fit a word.
const wideBytes = 16

// elementOf declares a column. An INTERVAL is text, since Parquet's has neither a sign nor microseconds.
func elementOf(name string, t vec.Type) format.SchemaElement {
	e := format.SchemaElement{Name: name, RepetitionType: thrift.New(format.Optional)}
	annotate := func(physical format.Type, logical format.LogicalTypeValue, converted deprecated.ConvertedType) {
		e.Type, e.LogicalType.Value, e.ConvertedType = thrift.New(physical), logical, thrift.New(converted)
	}
	switch t.Kind {
	case vec.Boolean:
		e.Type = thrift.New(format.Boolean)
	case vec.SmallInt:
		annotate(format.Int32, &format.IntType{BitWidth: 16, IsSigned: true}, deprecated.Int16)
	case vec.Integer:
		e.Type = thrift.New(format.Int32)
	case vec.BigInt:
		e.Type = thrift.New(format.Int64)
	case vec.Real:
		e.Type = thrift.New(format.Float)
	case vec.Double:
		e.Type = thrift.New(format.Double)
	case vec.Bytea:
		e.Type = thrift.New(format.ByteArray)
	case vec.Date:
		annotate(format.Int32, new(format.DateType), deprecated.Date)
	case vec.Timestamp, vec.TimestampTZ:
		annotate(format.Int64, &format.TimestampType{IsAdjustedToUTC: t.Kind == vec.TimestampTZ, Unit: micros}, deprecated.TimestampMicros)
	case vec.Numeric:
		annotate(format.Int64, &format.DecimalType{Precision: int32(t.Precision), Scale: int32(t.Scale)}, deprecated.Decimal)
		e.Precision, e.Scale = thrift.New(int32(t.Precision)), thrift.New(int32(t.Scale))
		if t.Precision > vec.NarrowPrecision {
			e.Type, e.TypeLength = thrift.New(format.FixedLenByteArray), thrift.New(int32(wideBytes))
		} else if t.Precision <= 9 {
			e.Type = thrift.New(format.Int32)
		}
	default:
		annotate(format.ByteArray, new(format.StringType), deprecated.UTF8)
	}
	return e
}

// Head returns the start of the file.
func (*Writer) Head() ([]byte, error) { return []byte(Magic), nil }

// Start begins a row group, which is not empty, and returns the number of its pieces.
func (w *Writer) Start(batches []*vec.Batch) int {
	w.batches, w.group = batches, writtenGroup{Columns: make([]writtenChunk, len(w.columns))}
	for _, batch := range batches {
		w.group.NumRows += int64(batch.Rows)
	}
	return len(w.columns)
}

// AppendPiece appends a column's chunk to dst, which is empty. Different workers may call it at once.
func (w *Writer) AppendPiece(dst []byte, worker, column int) ([]byte, error) {
	c, element := &w.workers[worker], &w.footer.Schema[1+column]
	pages := &w.group.Columns[column].Pages
	*pages = writtenPages{Type: element.Type.V, Path: []string{element.Name}, Codec: writtenCodecs[c.compressor.Codec], NumValues: w.group.NumRows}
	c.columns = c.columns[:0]
	for _, batch := range w.batches {
		c.columns = append(c.columns, batch.Cols[column])
	}
	return c.write(dst, pages)
}

// End places the row group's pieces in the file, one after another.
func (w *Writer) End() {
	for i := range w.group.Columns {
		pages := &w.group.Columns[i].Pages
		if pages.DataPageOffset > 0 {
			pages.DictionaryPageOffset = w.size
		}
		pages.DataPageOffset += w.size
		w.size += pages.TotalCompressedSize
		w.group.TotalByteSize += pages.TotalUncompressedSize
	}
	w.footer.NumRows += w.group.NumRows
	w.footer.RowGroups = append(w.footer.RowGroups, w.group)
}

// Tail returns the end of the file.
func (w *Writer) Tail() ([]byte, error) {
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &w.footer)
	return append(binary.LittleEndian.AppendUint32(footer, uint32(len(footer))), Magic...), err
}

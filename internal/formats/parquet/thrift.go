package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/fault"
)

// These are the parts of the footer that reading needs. The library's own types
// hold much else, and insist on fields that the format lets writers leave out.
type (
	fileMeta struct {
		Schema              []format.SchemaElement     `thrift:"2,required"`
		RowGroups           []groupMeta                `thrift:"4,required"`
		CreatedBy           string                     `thrift:"6,optional"`
		ColumnOrders        []columnOrder              `thrift:"7,optional"`
		EncryptionAlgorithm format.EncryptionAlgorithm `thrift:"8,optional"`
	}
	groupMeta struct {
		Columns []chunkMeta `thrift:"1,required"`
		NumRows int64       `thrift:"3,required"`
	}
	chunkMeta struct {
		FilePath string    `thrift:"1,optional"`
		MetaData pagesMeta `thrift:"3,optional"`
	}
	pagesMeta struct {
		Codec                format.CompressionCodec `thrift:"4,required"`
		NumValues            int64                   `thrift:"5,required"`
		TotalCompressedSize  int64                   `thrift:"7,required"`
		DataPageOffset       int64                   `thrift:"9,required"`
		DictionaryPageOffset int64                   `thrift:"11,optional"`
		Statistics           statistics              `thrift:"12,optional"`
		SizeStatistics       sizeStatistics          `thrift:"16,optional"`
	}
	statistics struct {
		Max       thrift.Null[string] `thrift:"1,optional"`
		Min       thrift.Null[string] `thrift:"2,optional"`
		NullCount thrift.Null[int64]  `thrift:"3,optional"`
		MaxValue  thrift.Null[string] `thrift:"5,optional"`
		MinValue  thrift.Null[string] `thrift:"6,optional"`
		NaNCount  thrift.Null[int64]  `thrift:"9,optional"`
	}
	sizeStatistics struct {
		ByteArrayBytes thrift.Null[int64] `thrift:"1,optional"`
	}
	columnOrder struct {
		ByType thrift.Null[format.TypeDefinedOrder] `thrift:"1,optional"`
	}
)

// guarded runs a library's decoder, which may panic on damaged bytes.
func guarded(decode func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return decode()
}

// decodeThrift fills *dst from the start of src, and returns how many bytes that took.
func decodeThrift[T fileMeta | format.PageHeader](dst *T, src []byte) (int, error) {
	plain, ok := new(thrift.CompactProtocol).NewReaderFromBytes(src).(thriftReader)
	if !ok {
		return 0, fmt.Errorf("%w: this version of parquet-go cannot skip fields", fault.ErrInternal)
	}
	reader := &boundedReader{thriftReader: plain, size: len(src)}
	err := guarded(func() error { return thrift.NewDecoder(reader).Decode(dst) })
	return reader.BytesRead(), err
}

// maxStructDepth is several times the depth of Parquet's metadata.
const maxStructDepth = 32

var errThriftShape = errors.New("a list is too long, or nests too deep")

// thriftReader is the library's reader of bytes. Its decoder looks for Discard to skip a field.
type thriftReader interface {
	thrift.Reader
	Discard(n int) (int, error)
}

// A boundedReader stops what recover cannot: the library allocates a list at
// its stated length, and recurses as deep as the input nests.
type boundedReader struct {
	thriftReader
	size int
	// open has for each level of nesting the structs that have yet to end there.
	open []int32
}

func (r *boundedReader) enter(t thrift.Type, count int32) error {
	if t == thrift.STRUCT && count > 0 {
		r.open = append(r.open, count)
	}
	if t == thrift.MAP || t == thrift.SET || len(r.open) > maxStructDepth {
		return errThriftShape
	}
	return nil
}

func (r *boundedReader) ReadField() (thrift.Field, error) {
	field, err := r.thriftReader.ReadField()
	if err != nil {
		return field, err
	}
	if top := len(r.open) - 1; field.Type == thrift.STOP && top >= 0 {
		if r.open[top]--; r.open[top] == 0 {
			r.open = r.open[:top]
		}
	}
	return field, r.enter(field.Type, 1)
}

func (r *boundedReader) ReadList() (thrift.List, error) {
	list, err := r.thriftReader.ReadList()
	if err != nil {
		return list, err
	}
	if int(list.Size) > r.size-r.BytesRead() || list.Type == thrift.LIST {
		return list, errThriftShape
	}
	return list, r.enter(list.Type, list.Size)
}

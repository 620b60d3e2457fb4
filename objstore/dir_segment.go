package objstore

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

// A segment is a file of the log: a header, frames, then zeros.
//
//	header  magic 8 | version 4 | first number 8 | salt 8 | checksum 4
//	frame   number 8 | length 4 | checksum of record 4 | salted checksum of these 4 | record
//
// The zeros are really written before the segment is used, so that syncing a
// frame changes no metadata. The salt keeps a value that a user stored from
// passing for a frame when recovery searches a torn tail.
type segment struct {
	file  vfs.File
	path  string
	first uint64
	salt  uint32
	size  int64
}

var segmentFormat = wire.Format{Name: "log segment", Magic: "STELELOG", Version: 1}

const (
	segmentHeaderSize = wire.SealOverhead + 16
	frameHeaderSize   = 20
	maxRecordSize     = math.MaxInt32 - frameHeaderSize

	// Segments double from the one size to the other: a small database stays
	// small, and opening, which scans the last segment, stays quick.
	minSegmentSize = 64 << 10
	maxSegmentSize = 1 << 20
)

// errNoFrame means that the bytes are not the frame that was expected.
var errNoFrame = errors.New("no frame")

func (d *directory) createSegment(first uint64, size int64) error {
	return d.publish(newSegmentFile, numbered(first, segmentSuffix), func(file vfs.File) error {
		if err := writeZeros(file, 0, size); err != nil {
			return err
		}
		_, err := file.WriteAt(sealNumbers(segmentFormat, first, uint64(rand.Uint32())), 0)
		return err
	})
}

func writeZeros(file vfs.File, from, to int64) error {
	zeros := make([]byte, 16<<10)
	for ; from < to; from += int64(len(zeros)) {
		if _, err := file.WriteAt(zeros[:min(int64(len(zeros)), to-from)], from); err != nil {
			return err
		}
	}
	return nil
}

func (d *directory) openSegment(first uint64, mode vfs.Mode) (_ *segment, err error) {
	s := &segment{path: d.logPath(numbered(first, segmentSuffix)), first: first}
	if s.file, err = d.files.Open(s.path, mode); err != nil {
		return nil, err
	}
	var header [2]uint64
	if err = readNumbers(s.file, s.path, segmentFormat, header[:]); err == nil {
		s.salt = uint32(header[1])
		s.size, err = s.file.Size()
	}
	if err == nil && header[0] != first {
		err = fault.Corruptf(s.path, 0, "the segment starts at record %d, which is not its name", header[0])
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *segment) close() {
	if s != nil {
		closeQuietly(s.file)
	}
}

func (s *segment) frame(n uint64, record []byte) []byte {
	w := wire.Writer{Buf: binary.LittleEndian.AppendUint64(make([]byte, 0, frameHeaderSize+len(record)), n)}
	w.Uint32(uint32(len(record)))
	w.Uint32(wire.Checksum(record))
	w.Uint32(wire.Checksum(w.Buf) ^ s.salt)
	w.Raw(record)
	return w.Buf
}

type frameHeader struct {
	number   uint64
	length   int64
	checksum uint32
}

// parseHeader reports whether data starts with a frame's header.
func (s *segment) parseHeader(data []byte) (frameHeader, bool) {
	if len(data) < frameHeaderSize {
		return frameHeader{}, false
	}
	order := binary.LittleEndian
	header := frameHeader{order.Uint64(data), int64(order.Uint32(data[8:])), order.Uint32(data[12:])}
	return header, header.number != 0 && wire.Checksum(data[:16])^s.salt == order.Uint32(data[16:])
}

// readRecord returns record n, whose frame is at off in the segment's bytes.
func (s *segment) readRecord(bytes io.ReaderAt, n uint64, off int64) ([]byte, error) {
	data, err := readSome(bytes, make([]byte, frameHeaderSize), off)
	if err != nil {
		return nil, err
	}
	header, ok := s.parseHeader(data)
	if !ok || header.number != n || header.length > s.size-off-frameHeaderSize {
		return nil, errNoFrame
	}
	record, err := readSome(bytes, make([]byte, header.length), off+frameHeaderSize)
	if err == nil && (int64(len(record)) < header.length || wire.Checksum(record) != header.checksum) {
		err = errNoFrame
	}
	return record, err
}

// readSome returns the part of p that it could fill before the file's end.
func readSome(file io.ReaderAt, p []byte, off int64) ([]byte, error) {
	n, err := file.ReadAt(p, off)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return p[:n], err
}

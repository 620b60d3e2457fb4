package objstore

import (
	"bytes"
	"context"
	"errors"
	"io/fs"

	"github.com/steledb/stele/internal/fault"
)

// settle finds the log's end on taking the lock. The mark has it, unless the
// last holder died at work: then zeros do not follow it, or it names no segment.
func (l *dirLog) settle() error {
	mark, err := l.readMark()
	if err != nil || mark.segment == 0 || mark.last < l.end.last {
		return l.recover()
	}
	if mark.segment != l.active.first {
		if err := l.activate(mark.segment); err != nil {
			return err
		}
	}
	next, err := readSome(l.active.file, make([]byte, frameHeaderSize), mark.offset)
	if err != nil {
		return err
	}
	if !isZero(next) {
		return l.recover()
	}
	l.end = mark
	return nil
}

// lastWithoutMark is Last when the mark is damaged, which loses nothing.
func (l *dirLog) lastWithoutMark(ctx context.Context) (uint64, error) {
	release, err := l.hold.Hold(ctx)
	if err != nil {
		return 0, err
	}
	defer release()
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.end.last, nil
}

// recover finds the log's end from the segments alone. It keeps whole records
// past the mark, erases a torn one, and brings the mark up to date.
func (l *dirLog) recover() error {
	mark, err := l.readMark()
	if err != nil && !errors.Is(err, fault.ErrCorrupt) {
		return err
	}
	segments, err := l.listLog(segmentSuffix)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if len(segments) == 0 {
		return fault.Corruptf(l.logPath(""), 0, "the log has no segment")
	}
	if err := l.activate(segments[len(segments)-1]); err != nil {
		return err
	}
	data, err := readAll(l.active.file)
	if err != nil {
		return err
	}
	end, err := l.active.findEnd(data, max(mark.last, l.end.last))
	if err != nil {
		return err
	}
	torn := !isZero(data[end.offset:])
	switch {
	case end == mark && !torn:
	case l.writable() != nil:
		// Some systems sync through a file open for reading; this process can do no more.
		_ = l.active.file.Sync()
	default:
		return l.repair(data, mark, end)
	}
	l.end = end
	return nil
}

// findEnd returns the position after the last whole record in data, the bytes
// of the last segment. Records up to synced are known to have been durable.
func (s *segment) findEnd(data []byte, synced uint64) (position, error) {
	end, reader := startOf(s.first), bytes.NewReader(data)
	for {
		record, err := s.readRecord(reader, end.last+1, end.offset)
		if err != nil {
			break
		}
		end = end.after(record)
	}
	// A record is written only after the one before it is synced, so any later header proves damage.
	for rest := bytes.TrimRight(data[end.offset:], "\x00"); len(rest) > 0; rest = rest[1:] {
		if header, ok := s.parseHeader(rest[:cap(rest)]); ok && header.number-end.last <= uint64(len(data)) {
			synced = max(synced, header.number-1)
		}
	}
	if end.last < synced {
		return end, fault.Corruptf(s.path, end.offset, "record %d is damaged or missing, and records up to %d were committed", end.last+1, synced)
	}
	return end, nil
}

// repair makes the log durably end at end.
func (l *dirLog) repair(data []byte, mark, end position) error {
	// Records past the mark are written again: if their sync failed, they can
	// be read from memory and yet no sync would ever bring them to the disk.
	from := int64(segmentHeaderSize)
	if mark.segment == end.segment {
		from = min(max(from, mark.offset), end.offset)
	}
	to := max(end.offset, int64(len(bytes.TrimRight(data, "\x00"))))
	clear(data[end.offset:])
	if _, err := l.active.file.WriteAt(data[from:to], from); err != nil {
		return l.mustHold(err)
	}
	if err := l.sync(l.active.file); err != nil {
		return err
	}
	if err := l.syncDir(l.logPath("")); err != nil {
		return err
	}
	return l.writeMark(end)
}

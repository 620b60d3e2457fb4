package objstore

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

// A position is a place in the log: just after record last, which is in the
// segment named segment or ends the one before it.
type position struct {
	last, segment uint64
	offset        int64
}

func startOf(segment uint64) position { return position{segment - 1, segment, segmentHeaderSize} }

func (p position) after(record []byte) position {
	return position{p.last + 1, p.segment, p.offset + frameHeaderSize + int64(len(record))}
}

// The mark is the position of the log's end. It is written after each sync and
// is not itself synced, so it can lag after a power cut but never leads. Its
// segment is 0 while one is being added.
var markFormat = wire.Format{Name: "log mark", Magic: "STELEMRK", Version: 1}

// A dirLog is a process's handle on the log in a directory. Whoever holds the
// lock of the mark's file may append.
type dirLog struct {
	*directory
	presence
	hold     *sharedHold
	queue    vfs.File // locked by the process that is next in line
	mark     vfs.File
	markPath string
	// recovered is the last record at open, which a read-only process cannot put in the mark.
	recovered uint64

	mu       sync.Mutex // for writing, inside hold
	end      position
	active   *segment
	appended bool

	hintMu sync.Mutex
	hint   position // where the last read or append stopped
}

func (d *directory) Join(ctx context.Context, process commitlog.Process) (commitlog.Log, error) {
	l := &dirLog{directory: d, markPath: d.logPath(markFile)}
	l.hold = newSharedHold(l.lockAndSettle, l.unlock)
	if err := l.open(ctx, process.ID()); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *dirLog) open(ctx context.Context, id uint64) (err error) {
	queueMode, markMode := vfs.Write, vfs.Create
	if l.readOnly {
		queueMode, markMode = vfs.Read, vfs.Read
	}
	if l.queue, err = l.files.Open(l.Locate(formatFile), queueMode); err != nil {
		return err
	}
	if l.mark, err = l.files.Open(l.markPath, markMode); err != nil {
		return err
	}
	if err := l.lock(ctx); err != nil {
		return err
	}
	defer l.unlock()
	if err := l.recover(); err != nil {
		return err
	}
	l.recovered = l.end.last
	return l.announce(ctx, id)
}

// lock goes through the queue so that a process that commits without pause
// cannot take the lock again before one that waits has had it.
func (l *dirLog) lock(ctx context.Context) error {
	if err := lockFile(ctx, l.queue); err != nil {
		return err
	}
	err := lockFile(ctx, l.mark)
	_ = l.mustHold(l.queue.Unlock())
	return err
}

func (l *dirLog) unlock() { _ = l.mustHold(l.mark.Unlock()) }

func (l *dirLog) lockAndSettle(ctx context.Context) error {
	if err := l.lock(ctx); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.settle()
	if err != nil {
		l.unlock()
	}
	return err
}

func (l *dirLog) Hold(ctx context.Context) (func(), error) {
	if err := l.writable(); err != nil {
		return nil, err
	}
	return l.hold.Hold(ctx)
}

// atEnd runs write with the log held and its end known.
func (l *dirLog) atEnd(ctx context.Context, write func() error) error {
	release, err := l.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.writable(); err != nil {
		return err
	}
	if l.end.segment == 0 {
		if err := l.recover(); err != nil {
			return err
		}
	}
	return write()
}

func (l *dirLog) readMark() (position, error) {
	var fields [3]uint64
	err := readNumbers(l.mark, l.markPath, markFormat, fields[:])
	return position{fields[0], fields[1], int64(fields[2])}, err
}

func (l *dirLog) writeMark(end position) error {
	l.end = end
	_, err := l.mark.WriteAt(sealNumbers(markFormat, end.last, end.segment, uint64(end.offset)), 0)
	return l.mustHold(err)
}

func (l *dirLog) Last(ctx context.Context) (uint64, error) {
	mark, err := l.readMark()
	if errors.Is(err, fault.ErrCorrupt) {
		return l.lastWithoutMark(ctx)
	}
	return max(mark.last, l.recovered), err
}

func (l *dirLog) Append(ctx context.Context, n uint64, record []byte) error {
	if len(record) > maxRecordSize {
		return fault.Limitf("a commit record of %d bytes passes the limit of 2 GiB; change less in one transaction", len(record))
	}
	return l.atEnd(ctx, func() error {
		if n != l.end.last+1 {
			return commitlog.ErrNotLast
		}
		if err := l.makeRoom(frameHeaderSize + int64(len(record))); err != nil {
			return fmt.Errorf("extend the log: %w", err)
		}
		if err := l.writeRecord(n, record); err != nil {
			return fmt.Errorf("%w; reopen the database to learn it: %w", fault.ErrCommitUnknown, l.mustHold(err))
		}
		if l.active.size > maxSegmentSize {
			// Every open would scan this segment while it is the last. The commit stands either way.
			_ = l.addSegment(minSegmentSize)
		}
		return nil
	})
}

func (l *dirLog) writeRecord(n uint64, record []byte) error {
	l.appended = true
	if _, err := l.active.file.WriteAt(l.active.frame(n, record), l.end.offset); err != nil {
		return err
	}
	if err := l.active.file.Sync(); err != nil {
		return err
	}
	if err := l.writeMark(l.end.after(record)); err != nil {
		return err
	}
	l.setHint(l.end)
	return nil
}

// makeRoom finds the space for a frame before any of it is written, so that a
// full disk fails a commit for certain rather than leaving it in doubt.
func (l *dirLog) makeRoom(size int64) error {
	need := l.end.offset + size
	switch {
	case need <= l.active.size:
		return nil
	case l.end.offset > segmentHeaderSize:
		return l.addSegment(max(min(2*l.active.size, maxSegmentSize), segmentHeaderSize+size))
	}
	// A new segment would have this empty one's name, so this one grows.
	if err := writeZeros(l.active.file, l.active.size, need); err != nil {
		return err
	}
	if err := l.sync(l.active.file); err != nil {
		return err
	}
	l.active.size = need
	return nil
}

func (l *dirLog) addSegment(size int64) error {
	// Should this process die midway, the next must not go on in the old segment.
	if err := l.writeMark(position{last: l.end.last}); err != nil {
		return err
	}
	first := l.end.last + 1
	if err := l.createSegment(first, size); err != nil {
		return err
	}
	if err := l.activate(first); err != nil {
		return err
	}
	return l.writeMark(startOf(first))
}

func (l *dirLog) activate(first uint64) error {
	mode := vfs.Write
	if l.readOnly {
		mode = vfs.Read
	}
	s, err := l.openSegment(first, mode)
	if err == nil {
		l.active.close()
		l.active = s
	}
	return err
}

func (l *dirLog) Cut(ctx context.Context) error {
	return l.atEnd(ctx, func() error {
		if l.end.offset == segmentHeaderSize {
			return nil
		}
		return l.addSegment(minSegmentSize)
	})
}

func (l *dirLog) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var err error
	if l.appended && l.writable() == nil {
		// With the mark durable, later damage to the last record cannot pass for a torn tail.
		err = l.mark.Sync()
	}
	l.withdraw()
	l.active.close()
	closeQuietly(l.mark)
	closeQuietly(l.queue)
	return err
}

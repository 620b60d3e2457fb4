package objstore

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
)

func (l *dirLog) setHint(p position) {
	l.hintMu.Lock()
	defer l.hintMu.Unlock()
	l.hint = p
}

func (l *dirLog) Read(ctx context.Context, n uint64, visit func(uint64, []byte) error) error {
	last, err := l.Last(ctx)
	if err != nil {
		return err
	}
	l.hintMu.Lock()
	at := l.hint
	l.hintMu.Unlock()
	if at.last+1 != n {
		at = position{}
	}
	for n <= last {
		if at.segment != 0 {
			if at, err = l.readSegment(ctx, at, n, last, visit); err != nil {
				return err
			}
			n = max(n, at.last+1)
		}
		if n <= last {
			if at, err = l.nextSegment(at, n); err != nil {
				return err
			}
		}
	}
	l.setHint(at)
	return nil
}

// readSegment reads on from at and visits records from to last, as far as the
// segment has them. It returns where it stopped.
func (l *dirLog) readSegment(ctx context.Context, at position, from, last uint64, visit func(uint64, []byte) error) (position, error) {
	s, err := l.openSegment(at.segment, vfs.Read)
	if errors.Is(err, fs.ErrNotExist) {
		return at, nil
	} else if err != nil {
		return at, err
	}
	defer s.close()
	for at.last < last && ctx.Err() == nil {
		record, err := s.readRecord(s.file, at.last+1, at.offset)
		if errors.Is(err, errNoFrame) {
			break
		}
		if err == nil && at.last+1 >= from {
			err = visit(at.last+1, record)
		}
		if err != nil {
			return at, err
		}
		at = at.after(record)
	}
	return at, ctx.Err()
}

// nextSegment returns the start of the segment that should hold record n,
// which a read that stopped at stopped did not find.
func (l *dirLog) nextSegment(stopped position, n uint64) (position, error) {
	segments, err := l.listLog(segmentSuffix)
	if err != nil {
		return position{}, err
	}
	after, _ := slices.BinarySearch(segments, n+1)
	if after == 0 {
		return position{}, commitlog.ErrTrimmed
	}
	first := segments[after-1]
	if first == stopped.segment {
		path := l.logPath(numbered(first, segmentSuffix))
		return position{}, fault.Corruptf(path, stopped.offset, "record %d was committed, and is damaged or missing", stopped.last+1)
	}
	return startOf(first), nil
}

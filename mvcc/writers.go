package mvcc

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/wire"
)

// maxWriters is how many processes a checkpoint remembers.
const maxWriters = 1024

// writers has the last record of each process that wrote lately. A process has
// one record under way at a time, so this tells it whether that one was committed
// however long it has stalled, even if the record is gone.
type writers struct {
	last map[uint64]written
	// forgotten is the highest record of a process that is no longer in last.
	forgotten uint64
}

// written is a record's number, and its id: the process and a random number.
type written struct{ record, process, random uint64 }

func identify(n uint64, record []byte) written {
	return written{n, binary.LittleEndian.Uint64(record), binary.LittleEndian.Uint64(record[8:])}
}

func (w *writers) note(r written) {
	if r.record > w.last[r.process].record {
		if w.last == nil {
			w.last = map[uint64]written{}
		}
		w.last[r.process] = r
	}
	if len(w.last) > 2*maxWriters {
		w.newest()
	}
}

// newest forgets all but the last maxWriters, and returns those.
func (w *writers) newest() []written {
	all := slices.SortedFunc(maps.Values(w.last), func(a, b written) int { return cmp.Compare(b.record, a.record) })
	for _, old := range all[min(len(all), maxWriters):] {
		w.forgotten = max(w.forgotten, old.record)
		delete(w.last, old.process)
	}
	return all[:min(len(all), maxWriters)]
}

func (w *writers) encode() []byte {
	var out wire.Writer
	wire.WriteList(&out, w.newest(), func(r written, out *wire.Writer) {
		out.Uint(r.record)
		out.Uint(r.process)
		out.Uint(r.random)
	})
	out.Uint(w.forgotten)
	return out.Buf
}

// include adds what the start of a checkpoint knows, and returns the rest of it.
func (w *writers) include(state []byte) ([]byte, error) {
	r := wire.NewReader(state)
	known := wire.ReadList(r, func(r *wire.Reader) written { return written{r.Uint(), r.Uint(), r.Uint()} })
	forgotten := r.Uint()
	if r.Err() != nil {
		return nil, r.Err()
	}
	for _, record := range known {
		w.note(record)
	}
	w.forgotten = max(w.forgotten, forgotten)
	return r.Raw(r.Len()), nil
}

// noteWriter records who wrote record n, where a writer may have to ask. The caller holds mu.
func (db *DB) noteWriter(n uint64, record []byte) {
	if db.remoteLog != nil {
		db.writers.note(identify(n, record))
	}
}

// fateOf returns nil if record was committed as number n, and ErrNotLast if another was.
func (db *DB) fateOf(n uint64, record []byte) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	own := identify(n, record)
	switch last := db.writers.last[own.process]; {
	case last == own:
		db.wrote = true
		return nil
	case db.Latest().record >= n && db.writers.forgotten < n:
		return commitlog.ErrNotLast
	}
	return fmt.Errorf("%w: the log no longer says who wrote record %d", fault.ErrCommitUnknown, n)
}

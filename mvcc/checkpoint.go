package mvcc

import (
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/tablet"
)

// A checkpoint is due once the log since the last one outweighs both that one
// and minCheckpointGap. So opening reads at most about twice the catalog, and
// checkpoints at most double the bytes that commits write.
const minCheckpointGap = 512 << 10

// What replaying any record costs, counted as bytes of log. In a bucket it is a request.
const (
	localReplayWeight  = 256
	remoteReplayWeight = 8 << 10
)

func (db *DB) replayWeight() int {
	if db.remoteLog != nil {
		return remoteReplayWeight
	}
	return localReplayWeight
}

// saveCheckpoint stores the newest catalog.
func (db *DB) saveCheckpoint(ctx context.Context) error {
	// The pin tells a purge in another process to wait for this file.
	c, err := db.pinNewest(ctx, freshLook)
	if err != nil {
		return err
	}
	defer db.unpin(c)
	if c.record == 0 {
		return nil
	}
	db.mu.Lock()
	dead := slices.DeleteFunc(slices.Clone(db.dead), func(f deadFile) bool { return f.kind == noFile || f.record > c.record })
	db.logWeight = 0 // Also if it fails: a full disk is not tried again at every commit.
	db.checkpointed = c.record
	state := db.writers.encode()
	db.mu.Unlock()

	state = append(state, encodeCheckpoint(c, dead)...)
	if err := db.log.SaveCheckpoint(ctx, c.record, state); err != nil {
		return fmt.Errorf("write a checkpoint: %w", err)
	}
	db.mu.Lock()
	db.checkpointSize = len(state)
	db.mu.Unlock()
	db.trimTo = c.record
	return nil
}

func (db *DB) checkpointDue() bool {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.wrote && db.logWeight > max(minCheckpointGap, db.checkpointSize)
}

// encodeCheckpoint keeps the dead files too, so that a process that starts
// from it does not take them for orphans while a snapshot still reads them.
func encodeCheckpoint(c *Catalog, dead []deadFile) []byte {
	var w wire.Writer
	wire.WriteList(&w, c.AllTables(), func(t *Table, w *wire.Writer) {
		t.Def.Encode(w)
		w.Uint(t.defined)
		w.Uint(t.changed)
		wire.WriteList(w, slices.Collect(t.Tablets.All()), (*tablet.Meta).Encode)
		encodeFileNames(w, slices.Collect(t.loaded.Values()))
	})
	wire.WriteList(&w, c.Views(), func(v *schema.View, w *wire.Writer) {
		v.Encode(w)
		w.Uint(c.lookup(v.Name).defined)
	})
	wire.WriteList(&w, dead, deadFile.encode)
	c.ledger.Encode(&w)
	fenceOf(c.fences).encodeFiles(&w)
	return w.Buf
}

func decodeCheckpoint(record uint64, state []byte) (*edit, error) {
	e, r := &edit{Catalog: Catalog{record: record}}, wire.NewReader(state)
	for _, decode := range []func(*wire.Reader) error{e.decodeTable, e.decodeView} {
		for n := r.Count(); n > 0; n-- {
			if err := decode(r); err != nil {
				return nil, err
			}
		}
	}
	e.retired = append(e.retired, wire.ReadList(r, decodeDeadFile)...)
	e.ledger = meter.DecodeLedger(r)
	if err := decodeFence(r).apply(e); err != nil {
		return nil, err
	}
	if r.Len() > 0 {
		r.Failf("%d bytes follow its end", r.Len())
	}
	return e, r.Err()
}

func (e *edit) decodeTable(r *wire.Reader) error {
	def, defined, changed := schema.DecodeTable(r), r.Uint(), r.Uint()
	metas, loaded := wire.ReadList(r, tablet.DecodeMeta), decodeFileNames(r)
	if r.Err() != nil {
		return r.Err()
	}
	for _, c := range []change{createTable{def}, addTablets{def.ID, metas}, loadedFiles{table: def.ID, names: loaded}} {
		if err := c.apply(e); err != nil {
			return err
		}
	}
	return e.changeTable(def.ID, func(t *Table) error {
		t.defined, t.changed = defined, changed
		return nil
	})
}

func (e *edit) decodeView(r *wire.Reader) error {
	view, defined := schema.DecodeView(r), r.Uint()
	if r.Err() != nil {
		return r.Err()
	}
	return e.claimName(view.Name, named{view: view, defined: defined})
}

package mvcc

import (
	"context"
	"iter"
	"strings"

	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/tablet"
)

// A deadFile is a file that only snapshots older than record can need.
type deadFile struct {
	record uint64
	id     tablet.ID
	kind   fileKind
}

// A fileKind is a kind of file that Stele names. The numbers are stored.
type fileKind uint8

const (
	noFile fileKind = iota // a tablet that rides in the log: only the cache has to let go of it
	tabletFile
	movesFile
)

const movesSuffix = ".moves"

func (k fileKind) name(id tablet.ID) string {
	if k == movesFile {
		return id.String() + movesSuffix
	}
	return id.FileName()
}

// parseFileName reports whether Stele gives files such a name.
func (db *DB) parseFileName(name string) (deadFile, bool) {
	kind := tabletFile
	if stem, ok := strings.CutSuffix(name, movesSuffix); ok {
		kind, name = movesFile, stem+strings.TrimPrefix(tablet.ID{}.FileName(), tablet.ID{}.String())
	}
	id, ok := db.tablets.ParseFileName(name)
	return deadFile{id: id, kind: kind}, ok
}

func fileOf(m *tablet.Meta, record uint64) deadFile {
	if len(m.Inline) > 0 {
		return deadFile{record, m.ID, noFile}
	}
	return deadFile{record, m.ID, tabletFile}
}

func (f deadFile) encode(w *wire.Writer) {
	w.Uint(f.record)
	encodeID(f.id, w)
	w.Byte(byte(f.kind))
}

func decodeDeadFile(r *wire.Reader) deadFile {
	f := deadFile{r.Uint(), decodeID(r), fileKind(r.Byte())}
	if f.kind > movesFile {
		r.Failf("no file is of kind %d", f.kind)
	}
	return f
}

// files yields every tablet that c names, those of indexes included.
func (c *Catalog) files() iter.Seq[*tablet.Meta] {
	return func(yield func(*tablet.Meta) bool) {
		for t := range c.tables.Values() {
			for m := range t.Tablets.All() {
				for owned := range m.Files() {
					if !yield(owned) {
						return
					}
				}
			}
		}
	}
}

// spareLive takes from files those that c names.
func (c *Catalog) spareLive(files map[tablet.ID]deadFile) {
	for m := range c.files() {
		if delete(files, m.ID); len(files) == 0 {
			return
		}
	}
}

// forget drops files from the block cache, and returns their names in the store.
func (db *DB) forget(files []deadFile) (names []string) {
	for _, f := range files {
		db.tablets.Forget(f.id)
		if f.kind != noFile {
			names = append(names, f.kind.name(f.id))
		}
	}
	return names
}

// remove drops files from the cache and the store, and returns the bytes freed.
func (db *DB) remove(ctx context.Context, files []deadFile) (int64, error) {
	names := db.forget(files)
	if len(names) == 0 || db.readOnly {
		return 0, nil
	}
	return db.objects.Delete(ctx, names...)
}

// discard removes files that no record names, or leaves them to the janitor.
func (db *DB) discard(files []deadFile) {
	if db.remoteObjects != nil {
		if names := db.forget(files); names != nil {
			db.remoteObjects.Discard(names...)
		}
	} else if _, err := db.remove(context.Background(), files); err != nil {
		db.keepDead(files)
	}
}

func (db *DB) keepDead(files []deadFile) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.dead = append(db.dead, files...)
}

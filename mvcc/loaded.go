package mvcc

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tree"
	"github.com/steledb/stele/internal/wire"
)

// kindLoadedFiles is stored, like the kinds in record.go.
const kindLoadedFiles = 40

var byFileName = tree.Kind[string, string]{Compare: strings.Compare}

// HasLoaded reports whether COPY has loaded the file called name into the table id.
func (c *Catalog) HasLoaded(id schema.TableID, name string) bool {
	t := c.TableByID(id)
	return t != nil && byFileName.Get(t.loaded, name) != ""
}

// NoteLoaded records that the named files were loaded into a table. With
// onlyNew, the commit conflicts with any other that loaded one of them.
func (tx *Txn) NoteLoaded(table schema.TableID, names []string, onlyNew bool) error {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return tx.catalog.HasLoaded(table, name) })
	if len(names) == 0 {
		return nil
	}
	return tx.make(loadedFiles{table: table, names: names, onlyNew: onlyNew})
}

// ForgetLoaded makes the files that the transaction sees as loaded into a table new again.
func (tx *Txn) ForgetLoaded(table schema.TableID) error {
	t := tx.catalog.TableByID(table)
	if t == nil || t.loaded == nil {
		return nil
	}
	return tx.make(loadedFiles{table: table, forget: true, names: slices.Collect(t.loaded.Values())})
}

// loadedFiles adds names to those of the files that a table has loaded, or takes them away.
type loadedFiles struct {
	table   schema.TableID
	forget  bool
	names   []string
	onlyNew bool // not stored
}

func (c loadedFiles) apply(e *edit) error {
	return e.changeTable(c.table, func(t *Table) error {
		for _, name := range c.names {
			if !c.forget {
				t.loaded = byFileName.With(t.loaded, name, name)
			} else if byFileName.Get(t.loaded, name) != "" {
				t.loaded = byFileName.Without(t.loaded, name)
			}
		}
		return nil
	})
}

func (c loadedFiles) rebase(r *rebase) error {
	if err := r.checkDefinition(c.table); err != nil {
		return err
	}
	for _, name := range c.names {
		if c.onlyNew && r.next.HasLoaded(c.table, name) {
			return conflictf("another transaction loaded %s", name)
		}
	}
	return r.emit(c)
}

func (c loadedFiles) encode(w *wire.Writer) {
	w.Byte(kindLoadedFiles)
	w.Uint(uint64(c.table))
	w.Bool(c.forget)
	encodeFileNames(w, c.names)
}

func decodeLoadedFiles(r *wire.Reader) change {
	return loadedFiles{table: schema.TableID(r.Uint()), forget: r.Bool(), names: decodeFileNames(r)}
}

// encodeFileNames writes of each name only what it does not share with the one before.
func encodeFileNames(w *wire.Writer, names []string) {
	before := ""
	wire.WriteList(w, names, func(name string, w *wire.Writer) {
		shared := 0
		for shared < min(len(name), len(before)) && name[shared] == before[shared] {
			shared++
		}
		w.Uint(uint64(shared))
		w.Text(name[shared:])
		before = name
	})
}

func decodeFileNames(r *wire.Reader) []string {
	name := ""
	return wire.ReadList(r, func(r *wire.Reader) string {
		shared := r.Uint()
		if shared > uint64(len(name)) {
			r.Failf("a file's name shares %d bytes with one of %d", shared, len(name))
			return ""
		}
		name = name[:shared] + r.Text()
		return name
	})
}

package mvcc

import (
	"slices"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/objstore"
)

func TestCommitsSurviveReopening(t *testing.T) {
	dir := t.TempDir()
	p := openDir(t.Context(), t, dir)
	p.run(create("a"), create("b"), insert("a", 1, 3, 5))
	p.inlineBelow = InlineBelow
	p.run(insert("a", 2, 4), insert("b", 7), remove("a", 3))
	p.run(mergeAll("a", 3), rename("b", "C"))
	for _, fromCheckpoint := range []bool{false, true} {
		if fromCheckpoint {
			_, err := p.Purge(t.Context())
			must(t, err)
		}
		must(t, p.Close())
		p = openDir(t.Context(), t, dir)
		p.run(holds("A", 1, 2, 4, 5), holds("c", 7))
		if p.Latest().Table("b") != nil {
			t.Fatal("the old name is still there")
		}
	}
}

func TestASnapshotHasItsOwnWritesAndNoOthers(t *testing.T) {
	inOneAndTwoProcesses(t, "", func(t *testing.T, a, b *process) {
		a.run(create("t"), create("u"), insert("t", 1), insert("u", 9))
		tx := b.start(insert("t", 2))
		a.run(holds("t", 1), insert("t", 3), drop("u"))
		a.cleanUp()
		must(t, b.perform(tx, []step{holds("t", 1, 2), holds("u", 9)}))
		must(t, tx.Commit(t.Context()))
		a.run(holds("t", 1, 2, 3))
	})
}

func TestRollbackRemovesItsFiles(t *testing.T) {
	p := join(t, objstore.NewMemory())
	p.run(create("t"))
	tx := p.start(insert("t", 1))
	savepoint := tx.Savepoint()
	must(t, p.perform(tx, []step{insert("t", 2), remove("t", 1), create("u")}))
	tx.RollbackTo(savepoint)
	p.wantFiles(1)
	must(t, tx.Commit(t.Context()))
	p.start(holds("t", 1), create("u"), insert("u", 5), mergeAll("t", 1)).Rollback()
	p.wantFiles(1)
}

func TestSchemaVersionFollowsDefinitionsOnly(t *testing.T) {
	p := join(t, objstore.NewMemory())
	p.run(create("t"))
	before := p.Latest().SchemaVersion()
	p.run(insert("t", 1, 2), remove("t", 1), mergeAll("t", 5))
	a, b := p.start(rename("t", "a")), p.start(rename("t", "b"))
	versions := []uint64{before, p.Latest().SchemaVersion(), a.Catalog().SchemaVersion(), b.Catalog().SchemaVersion()}
	if versions[0] != versions[1] || len(slices.Compact(versions)) != 3 {
		t.Fatalf("versions %v", versions)
	}
}

func TestChangedNamesTheTables(t *testing.T) {
	p := join(t, objstore.NewMemory())
	p.run(create("t"), create("quiet"), create("gone"))
	p.run(insert("t", 1), insert("gone", 1))
	p.run(drop("gone"))
	<-p.Changed()
	if got := p.TakeChanged(); !slices.Equal(got, []schema.TableID{p.Latest().Table("t").Def.ID}) || p.TakeChanged() != nil {
		t.Fatalf("changed tables %v", got)
	}
}

func TestReadOnlyAndClosedRefuseWrites(t *testing.T) {
	disk := crashfs.New()
	writer := openDisk(t, disk)
	reader, err := tryDisk(t, disk.Mount(), true)
	must(t, err)
	writer.run(create("t"), insert("t", 1))
	reading := reader.begin()
	wantError(t, create("u")(reader, reading), fault.ErrReadOnly)
	_, err = reader.Clean(t.Context())
	wantError(t, err, fault.ErrReadOnly)

	writer.run(drop("t"))
	open := writer.start(create("u"))
	must(t, writer.Close())
	must(t, holds("t", 1)(reader, reading))
	wantError(t, open.Commit(t.Context()), fault.ErrClosed)
	_, err = writer.Begin(t.Context())
	wantError(t, err, fault.ErrClosed)
}

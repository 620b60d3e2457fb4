package mvcc

import (
	"bytes"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/tablet"
)

func TestTheBackgroundCleansUpAndThenRests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := crashfs.New()
		p := openDisk(t, disk)
		reader, err := tryDisk(t, disk.Mount(), true)
		must(t, err)
		p.run(create("t"), insert("t", 1), insert("t", 2))
		own, foreign := p.begin(), reader.begin()
		p.run(mergeAll("t", 5))
		for _, tx := range []*Txn{own, foreign} {
			time.Sleep(time.Hour)
			must(t, holds("t", 1, 2)(p, tx))
			tx.Rollback()
		}
		time.Sleep(2 * maxRecheck)
		p.wantFiles(1)

		p.begin() // An open snapshot is no reason to work either.
		time.Sleep(time.Second)
		var ops atomic.Int32
		disk.Intercept(func(crashfs.Op) error { ops.Add(1); return nil })
		if time.Sleep(24 * time.Hour); ops.Load() != 0 {
			t.Errorf("an idle database did %d operations", ops.Load())
		}
		if p.begin(); ops.Load() != 1 {
			t.Errorf("Begin did %d operations", ops.Load())
		}
	})
}

func TestCleanSparesTheLivingAndStrangers(t *testing.T) {
	disk := crashfs.New()
	files := disk.Mount()
	doomed, err := tryDisk(t, files, false)
	must(t, err)
	p := openDisk(t, disk)
	p.run(create("t"), create("old"))
	doomed.run(insert("t", 1), insert("old", 1))
	strangers := []string{"notes.txt", "x.tablet", tablet.ID{1}.String(), tablet.ID{1}.FileName() + movesSuffix}
	for _, name := range strangers {
		w, err := p.objects.Create(t.Context(), name)
		must(t, err)
		must(t, w.Commit(t.Context()))
	}
	reading := p.begin()
	p.run(drop("old"))
	must(t, p.log.Cut(t.Context()))
	p.checkpoint()
	doomed.start(insert("t", 2))
	_, err = p.write([]int64{3})
	must(t, err)

	// It learns from the checkpoint alone that the dropped table's file is no orphan.
	late := openDisk(t, disk)
	late.cleanUp()
	late.wantFiles(len(strangers) + 4)
	files.Kill()
	late.cleanUp()
	late.wantFiles(len(strangers) + 3)
	must(t, holds("old", 1)(p, reading))
	must(t, p.Close())
	late.cleanUp()
	late.wantFiles(len(strangers) + 1)
	late.run(holds("t", 1))
}

func TestCheckpointsBoundTheLog(t *testing.T) {
	disk := crashfs.New()
	p, idle := openDisk(t, disk), openDisk(t, disk)
	p.inlineBelow = InlineBelow
	p.run(create("t"), insert("t", 1))
	idle.run(holds("t", 1))
	idle.cleanUp()
	for range 200 {
		p.run(view(strings.Repeat("v", 20_000)), unview(strings.Repeat("v", 20_000)))
		p.cleanUp()
	}
	p.run(insert("t", 2))
	size := 0
	for _, data := range disk.Files() {
		size += len(data)
	}
	if size > 3<<20 {
		t.Errorf("8 MB of records left %d bytes", size)
	}
	idle.run(holds("t", 1, 2), remove("t", 1))
	p.run(holds("t", 2))
}

func filesWith(disk *crashfs.Disk, text string) (paths []string) {
	for path, data := range disk.Files() {
		if bytes.Contains(data, []byte(text)) {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	return paths
}

func TestPurgeErasesOrNamesTheObstacle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := crashfs.New()
		p, other := openDisk(t, disk), openDisk(t, disk)
		p.run(create("secret"), insert("secret", 1), create("t"), insert("t", 1))
		p.checkpoint()
		if paths := filesWith(disk, "secret"); len(paths) != 2 {
			t.Fatalf("the value starts in %v, not the log and a checkpoint", paths)
		}
		own, foreign := p.begin(), other.begin()
		p.run(drop("secret"))
		for i, tx := range []*Txn{own, foreign} {
			_, err := p.Purge(t.Context())
			if wantError(t, err, fault.ErrSnapshotOpen); !strings.Contains(err.Error(), []string{"this process", "another process"}[i]) {
				t.Errorf("the error names the wrong process: %v", err)
			}
			must(t, holds("secret", 1)(p, tx))
			tx.Rollback()
		}
		p.begin() // Newer snapshots are no obstacle.
		freed, err := p.Purge(t.Context())
		must(t, err)
		p.wantFiles(1)
		if paths := filesWith(disk.AfterPowerCut(nil), "secret"); paths != nil || freed <= 0 {
			t.Fatalf("purge freed %d bytes and left the value in %v", freed, paths)
		}
		other.run(holds("t", 1))
	})
}

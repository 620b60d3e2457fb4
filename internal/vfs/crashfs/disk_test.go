package crashfs

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/steledb/stele/internal/vfs"
)

var path = filepath.FromSlash("/f")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fill(t *testing.T, f vfs.File, b byte) {
	t.Helper()
	_, err := f.WriteAt(bytes.Repeat([]byte{b}, 64*sectorSize), 0)
	must(t, err)
}

func TestAPowerCutKeepsOnlyWhatWasSynced(t *testing.T) {
	disk := New()
	p := disk.Mount()
	f, err := p.Open(path, vfs.CreateNew)
	must(t, err)
	fill(t, f, 'a')
	must(t, f.Sync())
	if len(disk.AfterPowerCut(nil).Files()) != 0 {
		t.Error("a file survived whose name was not synced")
	}
	must(t, p.SyncDir(filepath.Dir(path)))

	fill(t, f, 'b')
	newSectors := func(d *Disk) int { return bytes.Count(d.Files()[path], []byte("b")) / sectorSize }
	lost, torn := newSectors(disk.AfterPowerCut(nil)), newSectors(disk.AfterPowerCut(rand.New(rand.NewPCG(1, 1))))
	if killed := disk.AfterKill(); lost != 0 || torn == 0 || torn == 64 || newSectors(killed) != 64 || newSectors(killed.AfterPowerCut(nil)) != 0 {
		t.Errorf("new sectors: %d when lost, %d when torn, %d after a kill", lost, torn, newSectors(killed))
	}

	disk.Intercept(func(Op) error { return errors.New("failed") })
	if f.Sync() == nil {
		t.Error("the sync did not fail")
	}
	disk.Intercept(nil)
	must(t, f.Sync())
	if newSectors(disk) != 64 || newSectors(disk.AfterPowerCut(nil)) != 0 {
		t.Error("a second sync made up for one that failed")
	}
}

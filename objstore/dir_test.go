package objstore

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/internal/wire"
)

var errDisk = errors.New("injected disk failure")

func tryLog(t *testing.T, files vfs.FS, options Options) (commitlog.Log, error) {
	store, err := Open(vfs.With(t.Context(), files), "/db", options)
	if err != nil {
		return nil, err
	}
	return store.Join(t.Context(), commitlog.As(rand.Uint64()))
}

func openLog(t *testing.T, files vfs.FS) commitlog.Log {
	t.Helper()
	log, err := tryLog(t, files, Options{})
	must(t, err)
	return log
}

// locate returns the file that holds text, and where.
func locate(t *testing.T, disk *crashfs.Disk, text string) (string, int64) {
	t.Helper()
	for path, data := range disk.Files() {
		if at := bytes.Index(data, []byte(text)); at >= 0 {
			return path, int64(at)
		}
	}
	t.Fatalf("no file holds %q", text)
	return "", 0
}

// overwrite changes bytes at an offset from where text is.
func overwrite(t *testing.T, disk *crashfs.Disk, text string, offset int64, with []byte) {
	t.Helper()
	path, at := locate(t, disk, text)
	file, err := disk.Mount().Open(path, vfs.Write)
	must(t, err)
	_, err = file.WriteAt(with, at+offset)
	must(t, errors.Join(err, file.Sync()))
}

func TestOpenRefusesWhatIsNoDatabase(t *testing.T) {
	dir := t.TempDir()
	_, err := Open(t.Context(), filepath.Join(dir, "absent"), Options{ReadOnly: true})
	wantError(t, err, fs.ErrNotExist)
	must(t, os.WriteFile(filepath.Join(dir, "thesis.tex"), []byte("years of work"), 0o600))
	for location, words := range map[string]string{
		dir: "not a Stele database", filepath.Join(dir, "thesis.tex"): "thesis.tex", "gs://bucket/prefix": "not supported",
	} {
		if _, err := Open(t.Context(), location, Options{}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("opening %s gave %v", location, err)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("the directory now holds %v", entries)
	}
}

func TestObjectsCannotReachOtherFiles(t *testing.T) {
	store, err := Open(t.Context(), t.TempDir(), Options{})
	must(t, err)
	for _, name := range []string{"", ".", "../x", "log/mark", logFolder, formatFile} {
		_, err := store.Delete(t.Context(), name)
		wantError(t, err, fs.ErrInvalid)
		wantError(t, put(t.Context(), store, name, nil), fs.ErrInvalid)
	}
}

func TestSeveralProcessesCreateOneDatabase(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "db")
	var wg sync.WaitGroup
	for range 6 {
		wg.Go(func() {
			store, err := Open(t.Context(), dir, Options{})
			if err != nil {
				t.Error(err)
				return
			}
			log, err := store.Join(t.Context(), commitlog.As(rand.Uint64()))
			if err == nil {
				err = errors.Join(log.Append(t.Context(), 1, recordFor(1)), log.Close())
			}
			if err != nil && !errors.Is(err, commitlog.ErrNotLast) {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	store, err := Open(t.Context(), dir, Options{})
	must(t, err)
	wantRecords(t, join(t, store), 1, 1)
}

func TestReadOnlyProcessChangesNothing(t *testing.T) {
	disk := crashfs.New()
	appendRecords(t, openLog(t, disk.Mount()), 1, 5)
	disk = disk.AfterPowerCut(nil) // The mark now lags.
	before := disk.Files()
	log, err := tryLog(t, disk.Mount(), Options{ReadOnly: true})
	must(t, err)
	wantRecords(t, log, 1, 5)
	wantError(t, log.Append(t.Context(), 6, nil), fault.ErrReadOnly)
	must(t, log.Close())
	if !maps.EqualFunc(before, disk.Files(), bytes.Equal) {
		t.Error("the files changed")
	}

	disk.Intercept(func(op crashfs.Op) error {
		if op.Changes() {
			return fs.ErrPermission
		}
		return nil
	})
	log, err = tryLog(t, disk.Mount(), Options{ReadOnly: true})
	must(t, err)
	wantRecords(t, log, 1, 5)
}

func TestTornTailIsDroppedAndErased(t *testing.T) {
	disk := crashfs.New()
	appendRecords(t, openLog(t, disk.Mount()), 1, 3)
	disk = disk.AfterPowerCut(nil)
	overwrite(t, disk, "record 3", -600, make([]byte, 512))
	log := openLog(t, disk.Mount())
	wantRecords(t, log, 1, 2)
	for path, data := range disk.AfterPowerCut(nil).Files() {
		if bytes.Contains(data, []byte("record 3")) {
			t.Errorf("%s still holds the torn record", path)
		}
	}
	appendRecords(t, log, 3, 4)
	wantRecords(t, openLog(t, disk.AfterPowerCut(nil).Mount()), 1, 4)
}

func TestDamageToASyncedRecordIsCorruption(t *testing.T) {
	for _, c := range []struct {
		name, victim string
		offset       int64
		closed       bool
	}{
		{"a later record proves it synced", "record 3", 0, false},
		{"its header is hit", "record 2", -10, false},
		{"it is in an older segment", "record 1", 0, false},
		{"the mark proves it synced", "record 5", 0, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			disk := crashfs.New()
			log := openLog(t, disk.Mount())
			if appendRecords(t, log, 1, 5); c.closed {
				must(t, log.Close())
			}
			disk = disk.AfterPowerCut(nil)
			path, _ := locate(t, disk, c.victim)
			overwrite(t, disk, c.victim, c.offset, []byte("X"))
			damaged := disk.Files()[path]
			log, err := tryLog(t, disk.Mount(), Options{})
			if err == nil {
				_, err = readRecords(t.Context(), log, 1)
			}
			wantError(t, err, fault.ErrCorrupt)
			if !strings.Contains(err.Error(), filepath.Base(path)+" at offset") || !bytes.Equal(disk.Files()[path], damaged) {
				t.Errorf("the error does not say where, or the evidence was changed: %v", err)
			}
		})
	}
}

func TestLossOfAFileThatHoldsNoDataIsRepaired(t *testing.T) {
	for _, path := range []string{"/db/log/mark", "/db/" + formatFile} {
		disk := crashfs.New()
		appendRecords(t, openLog(t, disk.Mount()), 1, 5)
		disk = disk.AfterKill()
		_, err := disk.Mount().Open(filepath.FromSlash(path), vfs.Replace)
		must(t, err)
		wantRecords(t, openLog(t, disk.Mount()), 1, 5)
	}
}

func TestFailedSyncRefusesWritesUntilReopened(t *testing.T) {
	disk := crashfs.New()
	log, other := openLog(t, disk.Mount()), openLog(t, disk.Mount())
	appendRecords(t, log, 1, 2)
	disk.Intercept(func(op crashfs.Op) error {
		if op.Kind == crashfs.Sync {
			return errDisk
		}
		return nil
	})
	wantError(t, log.Append(t.Context(), 3, recordFor(3)), fault.ErrCommitUnknown)
	disk.Intercept(nil)
	err := log.Append(t.Context(), 3, recordFor(3))
	wantError(t, err, fault.ErrReadOnly)
	wantError(t, err, errDisk)
	wantRecords(t, other, 1, 2)

	// Whoever takes the record up must make it durable, which another sync alone would not.
	wantError(t, other.Append(t.Context(), 3, nil), commitlog.ErrNotLast)
	appendRecords(t, other, 4, 4)
	wantRecords(t, openLog(t, disk.AfterPowerCut(nil).Mount()), 1, 4)
}

func TestOthersReadNoRecordBeforeItsSync(t *testing.T) {
	disk := crashfs.New()
	log, other := openLog(t, disk.Mount()), openLog(t, disk.Mount())
	appendRecords(t, log, 1, 2)
	syncs := 0
	disk.Intercept(func(op crashfs.Op) error {
		if op.Kind == crashfs.Sync {
			syncs++
			wantRecords(t, other, 1, 2)
		}
		return nil
	})
	appendRecords(t, log, 3, 3)
	if wantRecords(t, other, 1, 3); syncs != 1 {
		t.Errorf("an append took %d syncs", syncs)
	}
}

func TestKilledWriterLeavesTheLogToOthers(t *testing.T) {
	for killAt, finished := 0, false; !finished; killAt++ {
		disk := crashfs.New()
		victim := disk.Mount()
		doomed, survivor := openLog(t, victim), openLog(t, disk.Mount())
		ops := 0
		disk.Intercept(func(op crashfs.Op) error {
			if op.Changes() {
				if ops++; ops > killAt {
					victim.Kill()
				}
			}
			return nil
		})
		acked := uint64(0)
		for acked < 6 && doomed.Append(t.Context(), acked+1, recordFor(acked+1)) == nil {
			acked++
		}
		finished = acked == 6 && doomed.Cut(t.Context()) == nil
		disk.Intercept(nil)
		victim.Kill()

		last := acked + 1
		if err := survivor.Append(t.Context(), last, recordFor(last)); err != nil {
			wantError(t, err, commitlog.ErrNotLast)
		}
		appendRecords(t, survivor, last+1, last+2)
		wantRecords(t, survivor, 1, last+2)
		wantRecords(t, openLog(t, disk.AfterPowerCut(nil).Mount()), 1, last+2)
		if peers, err := survivor.Peers(t.Context()); len(peers) != 0 || err != nil {
			t.Fatalf("peers after the kill: %v, %v", peers, err)
		}
	}
}

func TestASegmentLeftByAKilledWriterHidesNoRecord(t *testing.T) {
	disk := crashfs.New()
	victim := disk.Mount()
	doomed, survivor := openLog(t, victim), openLog(t, disk.Mount())
	appendRecords(t, doomed, 1, 2)
	disk.Intercept(func(op crashfs.Op) error {
		if op.Kind == crashfs.SyncDir {
			victim.Kill()
		}
		return nil
	})
	wantError(t, doomed.Cut(t.Context()), crashfs.ErrKilled)
	appendRecords(t, survivor, 3, 3) // It would fit in the segment before.
	wantRecords(t, openLog(t, disk.AfterKill().Mount()), 1, 3)
	wantRecords(t, openLog(t, disk.AfterPowerCut(nil).Mount()), 1, 3)
}

func TestEveryFileHasAVersionAndANewerOneIsRefused(t *testing.T) {
	disk := crashfs.New()
	log := openLog(t, disk.Mount())
	appendRecords(t, log, 1, 1)
	must(t, log.SaveCheckpoint(t.Context(), 1, []byte("state")))
	for path, data := range disk.Files() {
		if !bytes.HasPrefix(data, []byte("STELE")) || !bytes.Equal(data[8:12], []byte{1, 0, 0, 0}) {
			t.Errorf("%s starts with %q", path, data[:12])
		}
	}
	for format, size := range map[wire.Format]int{databaseFormat: 0, segmentFormat: 16, markFormat: 24, checkpointFormat: 13} {
		newer := disk.AfterKill()
		format.Version = 2
		overwrite(t, newer, format.Magic, 0, format.Seal(make([]byte, size)))
		log, err := tryLog(t, newer.Mount(), Options{})
		if err == nil {
			_, _, err = log.LoadCheckpoint(t.Context())
		}
		if !errors.Is(err, wire.ErrNewer) || errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), format.Name+" has format version 2") {
			t.Errorf("a newer %s gave %v", format.Name, err)
		}
	}
}

func FuzzSegmentRecovery(f *testing.F) {
	s := &segment{first: 1, salt: 99}
	f.Add(append(s.frame(1, []byte("one")), s.frame(2, []byte("two"))...))
	f.Add(append(make([]byte, 9), s.frame(2, nil)...))
	f.Fuzz(func(t *testing.T, frames []byte) {
		data := append(make([]byte, segmentHeaderSize), frames...)
		s.size = int64(len(data))
		end, err := s.findEnd(data[:len(data):len(data)], 0)
		if end.offset > s.size || err != nil && !errors.Is(err, fault.ErrCorrupt) {
			t.Fatalf("end %v of %d bytes, error %v", end, s.size, err)
		}
	})
}

func TestADeadProcessLeavesNoDraft(t *testing.T) {
	for _, keepsItsFile := range []bool{true, false} {
		disk := crashfs.New()
		victim := disk.Mount()
		log := openLog(t, victim)
		disk.Intercept(func(op crashfs.Op) error {
			if op.Kind == crashfs.Rename {
				victim.Kill()
			}
			return nil
		})
		wantError(t, log.SaveCheckpoint(t.Context(), 1, []byte("secret")), crashfs.ErrKilled)
		draft, _ := locate(t, disk, "secret")
		if !keepsItsFile {
			must(t, disk.Mount().Remove(strings.TrimSuffix(draft, draftSuffix)+liveSuffix))
		}
		if _, err := openLog(t, disk.Mount()).Peers(t.Context()); err != nil || disk.Files()[draft] != nil {
			t.Errorf("the draft is still there; error %v", err)
		}
	}
}

func TestAHugeRecordIsNotLeftInTheLastSegment(t *testing.T) {
	disk := crashfs.New()
	log := openLog(t, disk.Mount())
	must(t, log.Append(t.Context(), 1, append(make([]byte, 2*maxSegmentSize), "huge"...)))
	must(t, log.SaveCheckpoint(t.Context(), 1, nil))
	if freed, err := log.Trim(t.Context(), 1); freed < 2*maxSegmentSize || err != nil {
		t.Errorf("trimming freed %d bytes; error %v", freed, err)
	}
	appendRecords(t, log, 2, 2)
	wantRecords(t, openLog(t, disk.AfterPowerCut(nil).Mount()), 2, 2)
}

package objstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/s3test"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
	_ "github.com/steledb/stele/objstore/s3"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// TestStores is the conformance suite: what every kind of store must do.
func TestStores(t *testing.T) {
	kinds := map[string]func(*testing.T) (Store, error){
		"memory":    func(t *testing.T) (Store, error) { return Open(t.Context(), "", Options{}) },
		"directory": func(t *testing.T) (Store, error) { return Open(t.Context(), t.TempDir()+"/a/b", Options{}) },
		"s3": func(t *testing.T) (Store, error) {
			s3test.Start(t)
			return Open(t.Context(), "s3://"+s3test.Bucket+"/a/b", Options{})
		},
		"s3 uncached": func(t *testing.T) (Store, error) {
			s3test.Start(t)
			return Open(t.Context(), "s3://"+s3test.Bucket, Options{CacheSize: -1})
		},
		"crashfs": func(t *testing.T) (Store, error) {
			return Open(vfs.With(t.Context(), crashfs.New().Mount()), "/a/b", Options{})
		},
	}
	checks := map[string]func(*testing.T, Store){
		"objects read back":            objectsReadBack,
		"objects are listed, deleted":  objectsAreListedAndDeleted,
		"records follow one another":   recordsFollowOneAnother,
		"racing appends have a winner": racingAppendsHaveOneWinner,
		"trimming spares what is used": trimmingSparesWhatIsNeeded,
		"a hold keeps others out":      holdKeepsOthersOut,
		"peers see pins":               peersSeePins,
	}
	for kind, open := range kinds {
		for name, check := range checks {
			t.Run(kind+"/"+name, func(t *testing.T) {
				store, err := open(t)
				must(t, err)
				t.Cleanup(func() { must(t, store.Close()) })
				check(t, store)
			})
		}
	}
}

func put(ctx context.Context, store Store, name string, data []byte) error {
	w, err := store.Create(ctx, name)
	if err != nil {
		return err
	}
	defer w.Abort()
	for part := range slices.Chunk(data, 100_003) {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return w.Commit(ctx)
}

func objectsReadBack(t *testing.T, store Store) {
	ctx, rng := t.Context(), rand.New(rand.NewPCG(1, 2))
	data := make([]byte, 3*chunkSize+17)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	must(t, put(ctx, store, "x", data))
	wantError(t, put(ctx, store, "x", []byte("other")), fs.ErrExist)
	r, err := store.Open(ctx, "x")
	must(t, err)
	if r.Size() != int64(len(data)) {
		t.Fatalf("size %d, want %d", r.Size(), len(data))
	}
	for range 50 {
		from := rng.IntN(len(data))
		got := make([]byte, rng.IntN(len(data)-from+1))
		must(t, r.ReadAt(ctx, got, int64(from)))
		if !bytes.HasPrefix(data[from:], got) {
			t.Fatalf("%d bytes at %d differ", len(got), from)
		}
	}
	wantError(t, r.ReadAt(ctx, make([]byte, 2), r.Size()-1), io.ErrUnexpectedEOF)
	wantError(t, r.ReadAt(ctx, make([]byte, 2), -1), io.ErrUnexpectedEOF)
	must(t, r.Close())
}

func objectsAreListedAndDeleted(t *testing.T, store Store) {
	ctx := t.Context()
	for _, name := range []string{"ccc", "a", "bb"} {
		must(t, put(ctx, store, name, []byte(name)))
	}
	aborted, err := store.Create(ctx, "aborted")
	must(t, err)
	aborted.Abort()
	wantError(t, aborted.Commit(ctx), fs.ErrClosed)
	freed, err := store.Delete(ctx, "bb", "never")
	must(t, err)
	list, err := store.List(ctx)
	must(t, err)
	if freed != 2 && !inBucket(store) || !slices.Equal(list, []Object{{"a", 1}, {"ccc", 3}}) {
		t.Fatalf("freed %d bytes and left %v", freed, list)
	}
	_, err = store.Open(ctx, "bb")
	wantError(t, err, fs.ErrNotExist)
}

func inBucket(store Store) bool {
	_, is := store.(remote.Store)
	return is
}

func join(t *testing.T, store Store) commitlog.Log {
	t.Helper()
	log, err := store.Join(t.Context(), commitlog.As(rand.Uint64()))
	must(t, err)
	t.Cleanup(func() { _ = log.Close() })
	return log
}

// recordFor returns record n. Sizes vary so that some fill a segment and some pass it.
func recordFor(n uint64) []byte {
	sizes := [...]int{0, 70_000, 3, 900, 20_000, 1, 50_000, 1500}
	return fmt.Appendf(bytes.Repeat([]byte{byte(n)}, sizes[n%8]), "record %d", n)
}

func appendRecords(t *testing.T, log commitlog.Log, from, to uint64) {
	t.Helper()
	for n := from; n <= to; n++ {
		must(t, log.Append(t.Context(), n, recordFor(n)))
	}
}

// readRecords checks the records from n on, and returns the last one's number.
func readRecords(ctx context.Context, log commitlog.Log, n uint64) (uint64, error) {
	err := log.Read(ctx, n, func(got uint64, record []byte) error {
		if got != n || !bytes.Equal(record, recordFor(n)) {
			return fmt.Errorf("read a wrong record %d in place of %d", got, n)
		}
		n++
		return nil
	})
	return n - 1, err
}

func wantRecords(t *testing.T, log commitlog.Log, from, to uint64) {
	t.Helper()
	last, err := log.Last(t.Context())
	must(t, err)
	read, err := readRecords(t.Context(), log, from)
	must(t, err)
	if read != to || last != to {
		t.Fatalf("read up to record %d and the last is %d, want %d", read, last, to)
	}
}

func recordsFollowOneAnother(t *testing.T, store Store) {
	logs := []commitlog.Log{join(t, store), join(t, store)}
	wantRecords(t, logs[0], 1, 0)
	for n := uint64(1); n <= 30; n++ {
		writer := logs[n/3%2]
		wantError(t, writer.Append(t.Context(), n+1, nil), commitlog.ErrNotLast)
		appendRecords(t, writer, n, n)
		for _, log := range logs {
			wantError(t, log.Append(t.Context(), n, nil), commitlog.ErrNotLast)
			wantRecords(t, log, n, n)
		}
	}
	for from := uint64(1); from <= 31; from += 5 {
		wantRecords(t, join(t, store), from, 30)
	}
}

func racingAppendsHaveOneWinner(t *testing.T, store Store) {
	const records = 40
	var wg sync.WaitGroup
	won := make(chan uint64, 4*records)
	for _, log := range slices.Repeat([]commitlog.Log{join(t, store), join(t, store)}, 2) {
		wg.Go(func() {
			for n := uint64(1); n <= records; n++ {
				if err := log.Append(t.Context(), n, recordFor(n)); err == nil {
					won <- n
				} else if !errors.Is(err, commitlog.ErrNotLast) {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	if len(won) != records {
		t.Fatalf("%d appends won %d numbers", len(won), records)
	}
	wantRecords(t, join(t, store), 1, records)
}

func trimmingSparesWhatIsNeeded(t *testing.T, store Store) {
	ctx, log, idle := t.Context(), join(t, store), join(t, store)
	trim := func(n uint64) int64 {
		freed, err := log.Trim(ctx, n)
		must(t, err)
		return freed
	}
	appendRecords(t, log, 1, 10)
	trim(10)
	wantRecords(t, idle, 1, 10) // No checkpoint stood for them.

	appendRecords(t, log, 11, 20)
	must(t, log.Cut(ctx))
	must(t, log.Cut(ctx))
	must(t, log.SaveCheckpoint(ctx, 20, []byte("twenty")))
	must(t, idle.SaveCheckpoint(ctx, 10, []byte("ten")))
	appendRecords(t, log, 21, 22)
	trim(14)
	wantRecords(t, log, 15, 22)
	if trim(22) == 0 {
		t.Fatal("trimming freed nothing")
	}
	_, err := idle.Last(ctx)
	must(t, err)
	for _, n := range []uint64{11, 20} {
		_, err := readRecords(ctx, idle, n)
		wantError(t, err, commitlog.ErrTrimmed)
	}
	wantError(t, idle.Append(ctx, 11, nil), commitlog.ErrNotLast) // A freed number is never taken again.
	wantRecords(t, idle, 21, 22)
	if n, state, err := idle.LoadCheckpoint(ctx); n != 20 || string(state) != "twenty" || err != nil {
		t.Fatalf("loaded checkpoint %d, %q, %v", n, state, err)
	}
}

func holdKeepsOthersOut(t *testing.T, store Store) {
	holder, other := join(t, store), join(t, store)
	release, err := holder.Hold(t.Context())
	must(t, err)
	appendRecords(t, holder, 1, 1)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	defer cancel()
	if polite, ok := other.(remote.Log); ok {
		wantRecords(t, other, 1, 1)
		wantError(t, polite.AwaitTurn(ctx), context.DeadlineExceeded)
		release()
		must(t, polite.AwaitTurn(t.Context()))
	} else {
		wantError(t, other.Append(ctx, 2, nil), context.DeadlineExceeded)
		wantRecords(t, other, 1, 1)
		release()
	}
	appendRecords(t, other, 2, 2)
}

func peersSeePins(t *testing.T, store Store) {
	ctx, watcher := t.Context(), join(t, store)
	want := func(pins map[uint64]uint64) {
		t.Helper()
		if got, err := watcher.Peers(ctx); err != nil || !maps.Equal(got, pins) {
			t.Fatalf("peers %v, %v; want %v", got, err, pins)
		}
	}
	peer, err := store.Join(ctx, commitlog.As(7))
	must(t, err)
	if !inBucket(store) {
		want(map[uint64]uint64{7: commitlog.Unpinned})
	}
	must(t, peer.Pin(ctx, 2))
	must(t, peer.Pin(ctx, 3))
	want(map[uint64]uint64{7: 3})
	must(t, peer.Close())
	want(nil)
}

package diskcache

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir, identity string, limit int64) *Cache {
	t.Helper()
	c, err := Open(dir, identity, limit)
	must(t, err)
	return c
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func TestReadsSpanExtentsAndStopAtAGap(t *testing.T) {
	dir, data, rng := t.TempDir(), noise(1, 200_000), rand.New(rand.NewPCG(1, 1))
	writer, reader := open(t, dir, "a", 1<<20), open(t, dir, "a", 1<<20)
	for _, span := range [][2]int{{0, pageSize}, {pageSize, 70_001}, {100, 200}, {60_000, 100_000}, {100_001, 200_000}} {
		writer.Add(t.Context(), "x", data[span[0]:span[1]], int64(span[0]))
	}
	for range 300 {
		from := rng.IntN(len(data))
		p := make([]byte, 1+rng.IntN(len(data)-from))
		want := len(p)
		if from <= 100_000 {
			want = min(want, 100_000-from)
		}
		if n := reader.Read("x", p, int64(from)); n != want || !bytes.Equal(p[:n], data[from:from+n]) {
			t.Fatalf("%d bytes at %d: got %d, want %d", len(p), from, n, want)
		}
	}
	if open(t, dir, "b", 1<<20).Read("x", make([]byte, 1), 0) != 0 {
		t.Error("another database's object was served")
	}
	if writer.Remove("x"); reader.Read("x", make([]byte, 1), 0) != 0 || len(reader.Names()) != 0 {
		t.Error("a removed object is still there")
	}
}

func TestDamageIsAMiss(t *testing.T) {
	c, data := open(t, t.TempDir(), "a", 1<<20), noise(2, 40_000)
	c.Add(t.Context(), "other", noise(3, len(data)), 0)
	misplaced, err := os.ReadFile(c.extents("other")[0].path)
	must(t, err)
	for name, damage := range map[string]func([]byte) []byte{
		"flipped":   func(file []byte) []byte { file[len(file)/2] ^= 1; return file },
		"cut":       func(file []byte) []byte { return file[:len(file)-1] },
		"unwritten": func(file []byte) []byte { return make([]byte, len(file)) },
		"misplaced": func([]byte) []byte { return misplaced },
	} {
		c.Add(t.Context(), "x", data, 0)
		path := c.extents("x")[0].path
		file, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, damage(file), filePermissions))
		if c.Read("x", make([]byte, len(data)), 0) != 0 || len(c.extents("x")) != 0 {
			t.Errorf("a %s extent was served or kept", name)
		}
	}
}

func TestSharersKeepToOneBound(t *testing.T) {
	const limit = 600_000
	dir := t.TempDir()
	foreign := filepath.Join(dir, rootName, "notes.txt")
	open(t, dir, "", limit)
	must(t, os.WriteFile(foreign, nil, filePermissions))
	var wg sync.WaitGroup
	for sharer := range 4 {
		c, data := open(t, dir, fmt.Sprint(sharer%2), limit), noise(byte(sharer%2), 30_000)
		wg.Go(func() {
			p := make([]byte, len(data))
			for i := range 40 {
				c.Add(t.Context(), fmt.Sprint(i), data, 0)
				if n := c.Read(fmt.Sprint(i/2), p, 0); !bytes.Equal(p[:n], data[:n]) {
					t.Error("read other bytes than were added")
				}
			}
		})
	}
	wg.Wait()
	var used int64
	must(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			used += info.Size()
		}
		return err
	}))
	if _, err := os.Stat(foreign); used == 0 || used > limit || err != nil {
		t.Errorf("%d bytes are in use of %d; a foreign file: %v", used, limit, err)
	}
}

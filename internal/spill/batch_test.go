package spill

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func randomBatch(r *rand.Rand) *vec.Batch {
	b := &vec.Batch{Rows: 1 + r.IntN(200)}
	for _, t := range []vec.Type{vec.BooleanType, vec.BigIntType, vec.DoubleType, vec.TextType, vec.NumericType(38, 2), vec.IntervalType} {
		b.Cols = append(b.Cols, vectest.Vector(r, t, b.Rows))
	}
	return b
}

func TestPileGivesBackEveryValue(t *testing.T) {
	var (
		file    File
		codec   Codec
		pile    Pile
		batches []*vec.Batch
	)
	defer file.Close()
	r := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		batches = slices.Insert(batches, 0, randomBatch(r))
		if err := codec.Push(&file, &pile, batches[0]); err != nil {
			t.Fatal(err)
		}
	}
	err := codec.Each(&file, &pile, new(vec.Batch), func(got *vec.Batch) error {
		for i, want := range batches[0].Cols {
			for row := range max(got.Rows, batches[0].Rows) {
				if a, b := got.Cols[i].Value(row), want.Value(row); a != b {
					t.Fatalf("row %d is %v, want %v", row, a, b)
				}
			}
		}
		batches = batches[1:]
		return nil
	})
	if err != nil || len(batches) > 0 {
		t.Errorf("%d batches are missing: %v", len(batches), err)
	}
}

func TestChangedBytesAreNoticed(t *testing.T) {
	var file File
	var codec Codec
	defer file.Close()
	extent, err := codec.Write(&file, randomBatch(rand.New(rand.NewPCG(3, 4))))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := file.file.WriteAt([]byte("damage"), 0); err != nil {
		t.Fatal(err)
	}
	if err := codec.Read(&file, extent, new(vec.Batch)); !errors.Is(err, fault.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}

func TestNoRoomNamesTheWayOut(t *testing.T) {
	missing := t.TempDir() + "/missing"
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing)
	if _, err := new(File).Append([]byte("x")); err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("got %v", err)
	}
}

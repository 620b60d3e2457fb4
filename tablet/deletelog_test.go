package tablet

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/internal/wire"
)

const deleteLogRows = 150_000

// randomDeletes returns a set with none, a few, many or runs of rows, and the same as a bitmap.
func randomDeletes(r *rand.Rand) (*DeleteLog, vec.Bitmap) {
	var rows []vec.Row
	model := vec.Bitmap(nil).None(deleteLogRows)
	longest, below := vectest.Pick(r, 1, 1, 5, 60), vectest.Pick(r, 100, 9000, deleteLogRows)
	for range vectest.Pick(r, 0, 1, 30, 12000/longest) {
		from := r.IntN(below)
		for row := from; row < min(from+longest, below); row++ {
			rows = append(rows, vec.Row(row))
			model.Set(row)
		}
	}
	return NewDeleteLog(rows), model
}

func checkDeletes(t *testing.T, r *rand.Rand, d *DeleteLog, model vec.Bitmap) {
	t.Helper()
	var w wire.Writer
	d.Encode(&w)
	fields := wire.NewReader(w.Buf)
	d = DecodeDeleteLog(fields)
	clear(w.Buf)
	same := slices.EqualFunc(slices.Collect(d.All()), model.Positions(nil), func(a uint32, b int32) bool { return a == uint32(b) })
	if fields.Err() != nil || !same || d.Len() != model.Count() || (d == nil) == model.Any() {
		t.Fatalf("%d rows come back as %d: %v", model.Count(), d.Len(), fields.Err())
	}
	for range 10 {
		from := r.IntN(vectest.Pick(r, 100, 9000, deleteLogRows))
		to := min(from+r.IntN(vectest.Pick(r, 3, 2048, 70000)), deleteLogRows)
		got, want := vec.Bitmap(nil).All(to-from), vec.Bitmap(nil).None(to-from)
		want.CopyBits(0, model, from, to-from)
		if d.Mask(got, from, to); !slices.Equal(got, want) || d.CountRange(from, to) != want.Count() || d.Contains(uint32(from)) != model.Get(from) {
			t.Fatalf("rows %d to %d: mask has %d and count is %d, want %d", from, to, got.Count(), d.CountRange(from, to), want.Count())
		}
	}
}

func TestDeleteLogAgreesWithABitmap(t *testing.T) {
	r := seeded(1)
	for range 60 {
		a, aModel := randomDeletes(r)
		b, bModel := randomDeletes(r)
		union, difference := slices.Clone(aModel), slices.Clone(aModel)
		union.Or(bModel)
		difference.AndNot(bModel)
		checkDeletes(t, r, a.Union(b), union)
		checkDeletes(t, r, a.Difference(b), difference)
		checkDeletes(t, r, a, aModel)
		if want := difference.Count() < aModel.Count(); a.Intersects(b) != want {
			t.Fatalf("Intersects is not %v", want)
		}
	}
}

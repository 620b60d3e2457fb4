package sorting

import (
	"math/rand/v2"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func TestColumnAgreesWithPlainAppend(t *testing.T) {
	var c Column
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 3))
		typ := vectest.Pick(r, vec.TextType, vectest.Pick(r, vectest.Types...))
		want := vec.New(typ)
		c.Reset(typ)
		for range r.IntN(5) {
			src := vectest.Vector(r, typ, r.IntN(vectest.Pick(r, 3, 70, 3000)))
			if typ == vec.TextType && r.IntN(8) == 0 {
				src = randomText(2*trialEntries, 40)
			}
			var part vec.Vector
			for _, cut := range [][2]int{{0, src.Len() / 3}, {src.Len() / 3, src.Len()}} {
				part.Slice(src, cut[0], cut[1])
				c.Append(&part)
				want.Append(&part)
			}
		}
		got := c.Values()
		if got.Type != typ || got.Len() != want.Len() {
			t.Fatalf("seed %d: %d rows of %s, want %d of %s", seed, got.Len(), got.Type, want.Len(), typ)
		}
		for i := range want.Len() {
			if got.Value(i) != want.Value(i) {
				t.Fatalf("seed %d, row %d: got %v, want %v", seed, i, got.Value(i), want.Value(i))
			}
		}
	}
}

func TestColumnCodesOnlyTextThatRepeats(t *testing.T) {
	var c Column
	c.Reset(vec.TextType)
	c.Append(randomText(20000, 4))
	dict := c.Values().Dict
	if dict == nil || dict.Len() != 16 {
		t.Fatal("16 distinct texts are not a dictionary of 16")
	}
	first := dict.Value(0)
	c.Reset(vec.TextType)
	c.Append(randomText(20000, 40))
	if !c.Values().IsFlat() {
		t.Error("distinct texts are coded")
	}
	if dict.Len() != 16 || dict.Value(0) != first {
		t.Error("a dictionary changed after it was handed out")
	}
}

package index

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/tablet"
)

func randomKey(rng *rand.Rand) []byte {
	key := make([]byte, rng.IntN(3))
	for i := range key {
		key[i] = byte(rng.IntN(8))
	}
	return key
}

func randomTablet(rng *rand.Rand) *tablet.Meta {
	keys := [][]byte{randomKey(rng), randomKey(rng)}
	slices.SortFunc(keys, bytes.Compare)
	return &tablet.Meta{
		ID: tablet.ID{byte(rng.IntN(120))}, Rows: 10 + rng.IntN(90), Size: rng.Int64N(1000),
		MinKey: keys[0], MaxKey: keys[1], Deletes: tabletest.RowRange(0, rng.IntN(10)),
		Columns: []tablet.ColumnMeta{{Stats: tablet.Stats{Bytes: rng.Int64N(1000)}}},
	}
}

func TestTabletsAgreeWithASliceInEveryVersion(t *testing.T) {
	type version struct {
		set   Tablets
		plain []*tablet.Meta
	}
	rng := rand.New(rand.NewPCG(1, 2))
	versions := []version{{}}
	for range 2000 {
		last, m := versions[len(versions)-1], randomTablet(rng)
		plain := slices.DeleteFunc(slices.Clone(last.plain), func(o *tablet.Meta) bool { return o.ID == m.ID })
		if rng.IntN(3) == 0 {
			versions = append(versions, version{last.set.Without(m.ID), plain})
		} else {
			versions = append(versions, version{last.set.With(m), append(plain, m)})
		}
	}
	for i, v := range versions {
		slices.SortFunc(v.plain, compareMinKeys)
		var totals Totals
		for _, m := range v.plain {
			totals.add(m, 1)
			if v.set.Get(m.ID) != m {
				t.Fatalf("version %d lacks tablet %s", i, m.ID)
			}
		}
		if v.set.Len() != len(v.plain) || v.set.Totals() != totals || !slices.Equal(slices.Collect(v.set.All()), v.plain) {
			t.Fatalf("version %d differs from the slice", i)
		}
		lo, hi := randomKey(rng), randomKey(rng)
		if i%5 == 0 {
			lo = nil
		}
		if i%7 == 0 {
			hi = nil
		}
		want := slices.DeleteFunc(v.plain, func(m *tablet.Meta) bool {
			return bytes.Compare(m.MaxKey, lo) < 0 || hi != nil && bytes.Compare(m.MinKey, hi) > 0
		})
		if got := slices.Collect(v.set.overlapping(lo, hi)); !slices.Equal(got, want) {
			t.Fatalf("version %d: %d tablets overlap [%v, %v], want %d", i, len(got), lo, hi, len(want))
		}
	}
}

package group

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

// textsOf returns a text, or NULL, that follows from each id. One row may break that rule.
func textsOf(ids *vec.Vector, nullable bool, stray int) *vec.Vector {
	texts := vec.New(vec.TextType)
	for row, id := range ids.Words {
		if row == stray {
			id++
		}
		if nullable && id%5 == 0 {
			texts.AppendValue(vec.NullValue(vec.TextType))
		} else {
			texts.AppendValue(vec.TextValue(strings.Repeat("ab", int(uint64(id)%23))))
		}
	}
	return texts
}

func TestRidingTextGroupsAsOtherKeysDo(t *testing.T) {
	types := []vec.Type{vec.TextType, vec.BigIntType, vec.TextType}
	rode, fell := 0, 0
	for seed := range uint64(120) {
		r := rand.New(rand.NewPCG(seed, 2))
		grouper, set, want := NewGrouper(types, false), NewGrouper(types, true), map[string]int32{}
		for range 1 + r.IntN(5) {
			if r.IntN(5) == 0 {
				grouper.Reset()
				set.Reset()
				clear(want)
			}
			n := vectest.Pick(r, 1, 65, 700, vec.BatchRows)
			ids := drifting(r, vec.BigIntType, n)
			keys := []*vec.Vector{textsOf(ids, false, r.IntN(8*n)), ids, textsOf(ids, seed%2 == 0, r.IntN(8*n))}
			if r.IntN(12) == 0 {
				keys[0] = vectest.Vector(r, vec.TextType, n)
			}
			checkInsert(t, seed, grouper, keys, n, want)
			if _, err := set.Insert(keys, n); err != nil || set.Len() != len(want) {
				t.Fatalf("seed %d: the set has %d keys of %d: %v", seed, set.Len(), len(want), err)
			}
		}
		if grouper.riders != nil {
			rode++
		} else {
			fell++
		}
		stored, members := grouper.Keys(), set.Keys()
		for id := range grouper.Len() {
			if got, ok := want[rowKey(stored, id)]; !ok || got != int32(id) || rowKey(members, id) != rowKey(stored, id) {
				t.Fatalf("seed %d: key %d is that of group %d", seed, id, got)
			}
		}
	}
	if rode < 10 || fell < 10 {
		t.Errorf("text rode to the end %d times and fell off %d, which leaves one way untried", rode, fell)
	}
}

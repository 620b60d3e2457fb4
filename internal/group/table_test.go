package group

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func rowKey(keys []*vec.Vector, row int) string {
	var key []byte
	for _, v := range keys {
		key = v.AppendKey(key, row)
	}
	return string(key)
}

// drifting returns integers near a centre that moves, in runs or not and with a
// common factor or not, so that a table passes through its layouts and its ways of assigning rows.
func drifting(r *rand.Rand, t vec.Type, rows int) *vec.Vector {
	centre := vectest.Pick[int64](r, 0, 0, 0, 100, -5000, 1<<40, math.MinInt64, math.MaxInt64-100000)
	spread, run := vectest.Pick[int64](r, 1, 2, 3, 50, 100000), vectest.Pick(r, 1, 1, 100)
	v, factor := vec.New(t), vectest.Pick[int64](r, 1, 1, 60_000_000, vec.MicrosPerDay, vec.MicrosPerDay)
	v.Grow(rows)
	for i := range v.Words {
		if v.Words[i] = (centre + r.Int64N(spread)) * factor; i%run != 0 {
			v.Words[i] = v.Words[i-1]
		}
	}
	if r.IntN(3) == 0 {
		slices.Sort(v.Words)
	}
	return v
}

func randomKeys(r *rand.Rand, types []vec.Type, rows int) []*vec.Vector {
	keys := make([]*vec.Vector, len(types))
	for i, t := range types {
		if t.Kind == vec.BigInt && r.IntN(4) > 0 {
			keys[i] = drifting(r, t, rows)
		} else {
			keys[i] = vectest.Vector(r, t, rows)
		}
	}
	return keys
}

func TestTableAgreesWithAMap(t *testing.T) {
	defer func() { trustTags = true }()
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		trustTags = seed%5 > 0
		types := make([]vec.Type, r.IntN(4))
		for i := range types {
			types[i] = vectest.Pick(r, vec.BigIntType, vectest.Pick(r, vectest.Types...))
		}
		table, want := NewTable(types), map[string]int32{}
		set, finds := NewSet(types), seed%2 == 0
		if finds {
			table.Expect(r.IntN(5000))
		}
		for range 1 + r.IntN(6) {
			if !finds && r.IntN(4) == 0 {
				table.Keys()
				table.Reset()
				set.Reset()
				clear(want)
			}
			n := vectest.Pick(r, 1, 65, 700, vec.BatchRows)
			keys := randomKeys(r, types, n)
			checkInsert(t, seed, table, keys, n, want)
			if _, err := set.Insert(keys, n); err != nil || set.Len() != len(want) {
				t.Fatalf("seed %d: the set has %d keys of %d: %v", seed, set.Len(), len(want), err)
			}
		}
		for i := 0; finds && i < 4; i++ {
			keys := randomKeys(r, types, 300)
			for row, got := range table.NewFinder().Find(keys, 300) {
				if id, ok := want[rowKey(keys, row)]; ok && got != id || !ok && got != -1 {
					t.Fatalf("seed %d: Find gives %d, want %d (present: %v)", seed, got, id, ok)
				}
			}
		}
		stored, members := table.Keys(), set.keys(true)
		for id := range table.Len() {
			if got := want[rowKey(stored, id)]; got != int32(id) || rowKey(members, id) != rowKey(stored, id) {
				t.Fatalf("seed %d: key %d is that of group %d", seed, id, got)
			}
		}
	}
}

type inserter interface {
	Insert(keys []*vec.Vector, n int) (*Rows, error)
	Len() int
}

func checkInsert(t *testing.T, seed uint64, table inserter, keys []*vec.Vector, n int, want map[string]int32) {
	t.Helper()
	known := len(want)
	rows, err := table.Insert(keys, n)
	if err != nil {
		t.Fatal(err)
	}
	counts, wantCounts := make([]int64, rows.Groups), make([]int64, rows.Groups)
	rows.CountInto(counts)
	for row, got := range rows.IDs() {
		key := rowKey(keys, row)
		if _, ok := want[key]; !ok {
			want[key] = int32(len(want))
		}
		if got != want[key] {
			t.Fatalf("seed %d: row %d is in group %d, want %d", seed, row, got, want[key])
		}
		wantCounts[got]++
	}
	if rows.Known != known || rows.Groups != len(want) || !slices.Equal(counts, wantCounts) {
		t.Fatalf("seed %d: %d groups of %d known, want %d of %d, or counts differ", seed, rows.Groups, rows.Known, len(want), known)
	}
}

func TestEqualKeysHashAlikeInAnyForm(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 1))
	for _, typ := range vectest.Types {
		var hasher Hasher
		hashes := map[string]int64{}
		for range 40 {
			keys := []*vec.Vector{vectest.Vector(r, typ, 200)}
			for row, hash := range hasher.Hash(keys, 200) {
				if earlier, ok := hashes[rowKey(keys, row)]; ok && earlier != hash {
					t.Fatalf("%s: %v has two hashes", typ, keys[0].Value(row))
				}
				hashes[rowKey(keys, row)] = hash
			}
		}
	}
}

func TestIntervalsGroupByLengthAndKeepTheirSpelling(t *testing.T) {
	keys := vec.NewBatch(vec.IntervalType)
	for _, span := range []vec.Span{{Months: 1}, {Days: 30}, {Days: 31}} {
		keys.AppendRow(vec.IntervalValue(span))
	}
	table := NewTable(keys.Types())
	rows, err := table.Insert(keys.Cols, keys.Rows)
	if err != nil || !slices.Equal(rows.IDs(), []int32{0, 0, 1}) {
		t.Fatalf("groups %v, error %v", rows.IDs(), err)
	}
	if got := table.Keys()[0].Value(0).Span(); got != (vec.Span{Months: 1}) {
		t.Errorf("the first key is %v", got)
	}
}

func TestRisingKeysGroupAsOthersDoOnceTheyFall(t *testing.T) {
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 3))
		table, want := NewTable([]vec.Type{vec.BigIntType}), map[string]int32{}
		key, step, run := -r.Int64N(5000), 1<<r.IntN(30), vectest.Pick(r, 1, 3, 50)
		for batch := range 6 {
			keys := vec.NewBatch(vec.BigIntType)
			if batch == 4 {
				key -= 100 * int64(step)
			}
			for range vectest.Pick(r, 1, 130, 1000) {
				if r.IntN(run) == 0 {
					key += int64(step)
				}
				keys.AppendRow(vec.BigIntValue(key))
			}
			checkInsert(t, seed, table, keys.Cols, keys.Rows, want)
			if batch < 4 && !table.rising {
				t.Fatalf("seed %d: rising keys were looked up", seed)
			}
		}
	}
}

func TestKeysThatShareATagStayApart(t *testing.T) {
	table, keys := NewTable([]vec.Type{vec.TextType}), vec.NewBatch(vec.TextType)
	for _, text := range []string{"a", "b", "a", "c", "b"} {
		keys.AppendRow(vec.TextValue(text))
	}
	in, ids, hashes := table.texts[0], make([]int32, 5), []int64{-1, -1, -1, -1, -1}
	ring := &textKeys{stored: in.values, complete: true}
	ring.rows.Alias(keys.Cols[0])
	in.slots.reset(5)
	fresh := in.slots.insert(ids, nil, hashes, 0, ring)
	if !slices.Equal(ids, []int32{0, 1, 0, 2, 1}) || !slices.Equal(fresh, []int32{0, 1, 3}) {
		t.Fatalf("numbers %v, of which rows %v are new", ids, fresh)
	}
	in.slots.grow(100)
	if in.slots.find(ids, hashes, ring); !slices.Equal(ids, []int32{0, 1, 0, 2, 1}) {
		t.Fatalf("found %v", ids)
	}
}

func TestAnIndexAgreesWithAMap(t *testing.T) {
	ranked := 0
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 4))
		types := []vec.Type{vec.BigIntType, vectest.Pick(r, vec.BooleanType, vectest.Pick(r, vectest.Types...))}[:1+r.IntN(2)]
		rows, n := vec.NewBatch(types...), vectest.Pick(r, 1, 65, 3000)
		rows.Append(&vec.Batch{Cols: randomKeys(r, types, n), Rows: n})
		x, ids, err := NewIndex(rows, func(int64) error { return nil })
		if err != nil {
			t.Fatal(err)
		}
		if x.ranks.present != nil {
			ranked++
		}
		want, keyOf := map[string]int32{}, make([]string, x.Len())
		for row, id := range ids {
			key := rowKey(rows.Cols, row)
			if keyOf[id] != "" && keyOf[id] != key {
				t.Fatalf("seed %d: two keys have number %d", seed, id)
			}
			want[key], keyOf[id] = id+1, key
		}
		var own vec.Batch
		own.Slice(rows, 0, min(n, 300))
		for _, keys := range [][]*vec.Vector{own.Cols, randomKeys(r, types, own.Rows)} {
			for row, got := range x.NewFinder().Find(keys, own.Rows) {
				if id := want[rowKey(keys, row)] - 1; got != id || len(want) != x.Len() {
					t.Fatalf("seed %d: Find gives %d of %d, want %d of %d", seed, got, x.Len(), id, len(want))
				}
			}
		}
	}
	if ranked < 5 {
		t.Errorf("only %d indexes were by rank", ranked)
	}
}

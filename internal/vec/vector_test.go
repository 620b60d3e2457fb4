package vec_test

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/internal/wire"
)

func valuesOf(v *vec.Vector) []vec.Value {
	values := make([]vec.Value, v.Len())
	for i := range values {
		values[i] = v.Value(i)
	}
	return values
}

func TestSelectionsAndCopiesKeepValues(t *testing.T) {
	var reused vec.Vector // as operators reuse theirs, whatever it held before
	for seed := range uint64(1500) {
		r := rand.New(rand.NewPCG(seed, 3))
		typ, n := vectest.Pick(r, vectest.Types...), 1+r.IntN(200)
		src := vectest.Vector(r, typ, n)
		all := valuesOf(src)
		check := func(op string, got *vec.Vector, want []vec.Value) {
			if !slices.Equal(valuesOf(got), want) {
				t.Fatalf("seed %d: %s of %s differs", seed, op, typ)
			}
			var size int64
			for _, v := range want {
				size += int64(typ.MeteredSize() + len(v.Str))
			}
			if got.MeteredSize() != size {
				t.Fatalf("seed %d: %s of %s meters %d bytes, want %d", seed, op, typ, got.MeteredSize(), size)
			}
		}
		from := r.IntN(n)
		reused.Slice(src, from, n)
		check("Slice", &reused, all[from:])

		keep, kept := vec.Bitmap{}.None(n), []vec.Value{}
		for i, value := range all {
			if r.IntN(3) == 0 {
				keep.Set(i)
				kept = append(kept, value)
			}
		}
		reused.Filter(src, keep)
		check("Filter", &reused, kept)
		reused.Gather(src, keep.Positions(nil))
		check("Gather", &reused, kept)
		check("Flat", src.Flat(&reused), all)
		reused.CopyFrom(src)
		check("CopyFrom", &reused, all)

		other := vectest.Vector(r, typ, 1+r.IntN(100))
		reused.Reset(typ, 0)
		reused.Append(src)
		reused.Append(other)
		check("Append", &reused, slices.Concat(all, valuesOf(other)))
	}
}

func TestKeysOrderAsValuesAndDecode(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 4))
	for range 300 {
		types := []vec.Type{vectest.Pick(r, vectest.Types...), vectest.Pick(r, vectest.Types...)}
		a, b := vectest.Vector(r, types[0], 30), vectest.Vector(r, types[1], 30)
		key := func(row int) []byte { return b.AppendKey(a.Value(row).AppendKey(nil), row) }
		for i := range 29 {
			want := vec.CompareRows(a, i, a, i+1)
			if want == 0 {
				want = b.Value(i).Compare(b.Value(i + 1))
			}
			if got := bytes.Compare(key(i), key(i+1)); got != want {
				t.Fatalf("%v: keys compare %d, values %d", types, got, want)
			}
			values, whole := vec.DecodeKey(key(i), types)
			if !whole || values[0].Compare(a.Value(i)) != 0 || values[1].Compare(b.Value(i)) != 0 {
				t.Fatalf("%v: key of row %d decodes to %v", types, i, values)
			}
			if _, whole := vec.DecodeKey(key(i)[:len(key(i))-1], types); whole {
				t.Fatalf("%v: a cut key passes for whole", types)
			}
		}
	}
}

func TestValuesRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 5))
	for _, typ := range vectest.Types {
		for _, want := range []vec.Value{vec.NullValue(typ), vectest.Value(r, typ), vectest.Value(r, typ)} {
			var w wire.Writer
			typ.Encode(&w)
			want.Encode(&w)
			in := wire.NewReader(w.Buf)
			if got := vec.DecodeValue(in, vec.DecodeType(in)); got != want || in.Err() != nil || in.Len() != 0 {
				t.Errorf("%v came back as %v, %v", want, got, in.Err())
			}
			in = wire.NewReader(w.Buf[:len(w.Buf)-1])
			if vec.DecodeValue(in, vec.DecodeType(in)); in.Err() == nil {
				t.Errorf("%v: a cut value passes", want)
			}
		}
	}
}

func TestInt128AgreesWithBigInt(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 6))
	random := func() vec.Int128 {
		n := new(big.Int).Rsh(vec.Int128{Lo: r.Uint64(), Hi: int64(r.Uint64())}.Big(), 1+r.UintN(127))
		a, _ := vec.Int128FromBig(n)
		return a
	}
	for range 20000 {
		a, b := random(), random()
		check := func(op string, got vec.Int128, ok bool, want *big.Int) {
			if fits := want.BitLen() <= 127; ok != fits || ok && got.Big().Cmp(want) != 0 {
				t.Fatalf("%v %s %v = %v, %v; want %v", a.Big(), op, b.Big(), got.Big(), ok, want)
			}
		}
		sum, ok := a.Add(b)
		check("+", sum, ok, new(big.Int).Add(a.Big(), b.Big()))
		product, ok := a.Mul(b)
		check("*", product, ok, new(big.Int).Mul(a.Big(), b.Big()))
		if b != (vec.Int128{}) {
			quo, rem := a.QuoRem(b)
			check("/", quo, true, new(big.Int).Quo(a.Big(), b.Big()))
			check("%", rem, true, new(big.Int).Rem(a.Big(), b.Big()))
		}
	}
}

package parquet

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
	"unicode/utf8"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/vec"
)

// seedFiles returns small files of every type and encoding. Their checksums
// are zeroed, which means absent, so that damage gets as far as the decoders.
func seedFiles(t testing.TB) [][]byte {
	files := [][]byte{writeRows(t, nestedRows...)}
	add := func(node pq.Node, values []pq.Value, options ...pq.WriterOption) {
		files = append(files, write(t, pq.Optional(node), slices.Repeat(append([]pq.Value{{}}, values...), 5), options...))
	}
	for _, c := range typeCases {
		add(c.node, c.values, pq.DataPageVersion(1))
		add(pq.Encoded(c.node, &pq.RLEDictionary), c.values)
	}
	add(pq.Encoded(pq.Int(64), &pq.DeltaBinaryPacked), ints[int64](1, 1<<60, 5))
	add(pq.Encoded(pq.Int(32), &pq.ByteStreamSplit), ints[int32](1, 2), pq.Compression(&pq.Lz4Raw))
	add(pq.Encoded(pq.String(), &pq.DeltaByteArray), arrays(pq.ByteArray, "abc", "abd"))
	add(pq.String(), arrays(pq.ByteArray, "abc"), pq.Compression(&pq.Snappy))
	add(pq.String(), arrays(pq.ByteArray, "abc"), pq.Compression(&pq.Zstd))
	for _, file := range files {
		zeroChecksums(t, file)
	}
	return files
}

func zeroChecksums(t testing.TB, file []byte) {
	f, err := readFooter(t.Context(), formatstest.File("seed", file))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range f.groups[0].chunks {
		for at := int(c.offset); at < int(c.offset+c.size); {
			var header format.PageHeader
			n, err := decodeThrift(&header, file[at:])
			if err != nil {
				t.Fatal(err)
			}
			// The checksum is the fourth field, each a tag and a varint.
			for i, field := at, 1; header.CRC != 0 && field <= 4; field++ {
				for i++; ; i++ {
					if field == 4 {
						file[i] &= 0x80
					}
					if file[i] < 0x80 {
						i++
						break
					}
				}
			}
			at += n + int(header.CompressedPageSize)
		}
	}
}

// checkRead wants rows whose text is UTF-8, or an error that is no panic.
func checkRead(t *testing.T, file []byte) (ok bool) {
	_, rows, err := readAll(t.Context(), nil, file)
	if errors.Is(err, fault.ErrInternal) {
		t.Fatalf("%q: %v", file, err)
	}
	if !utf8.ValidString(formatstest.Join(rows)) {
		t.Fatalf("%q gives text that is not UTF-8", file)
	}
	return err == nil
}

func TestDamageNeverPanics(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, seed := range seedFiles(t) {
		if !checkRead(t, seed) {
			t.Fatalf("%q is not read even undamaged", seed)
		}
		for range len(seed) / 4 {
			file := slices.Clone(seed)
			file[r.IntN(1+r.IntN(len(file)))] = byte(r.Uint32() >> (24 + r.IntN(8)))
			checkRead(t, file)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range seedFiles(f) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) { checkRead(t, file) })
}

// FuzzDecimal compares the reading of big-endian decimals with math/big.
func FuzzDecimal(f *testing.F) {
	f.Add([]byte{0xff, 0x7f}, uint8(3))
	f.Add(append([]byte{0, 0x80}, make([]byte, 15)...), uint8(37))
	f.Fuzz(func(t *testing.T, bytes []byte, digits uint8) {
		want := new(big.Int).SetBytes(bytes)
		if len(bytes) > 0 && bytes[0] >= 0x80 {
			want.Sub(want, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
		}
		precision := 1 + int(digits%vec.MaxPrecision)
		stored := vec.New(vec.ByteaType)
		stored.AppendValue(vec.Value{Type: vec.ByteaType, Str: string(bytes)})
		got, bad := (&column{typ: vec.NumericType(precision, 0), refine: refineDecimal}).finish(new(vec.Vector), stored)
		if fits := want.CmpAbs(vec.Pow10(precision).Big()) < 0; fits != (bad == nil) || fits && got.Digits(0).Big().Cmp(want) != 0 {
			t.Fatalf("%x in %d digits: want %s, got %v", bytes, precision, want, bad)
		}
	})
}

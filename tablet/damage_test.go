package tablet

import (
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/internal/wire"
)

// smallTablet returns an inline tablet with a key, a column of each named shape, and deletes.
func smallTablet(tb testing.TB, rows int, names ...string) *Meta {
	r := seeded(rows)
	columns := []*vec.Vector{shapeNamed("counter").column(r, rows, 0)}
	for i, name := range names {
		columns = append(columns, shapeNamed(name).column(r, rows, float64(i%2)/10))
	}
	layout := Layout{InlineBelow: 1 << 20, Partition: []vec.Value{vec.TextValue("east"), vec.NullValue(vec.DateType)}}
	return writeTablet(tb, newTestStore(tb), layout, nil, 1, columns...).WithDeletes(newDeleteRange(0, rows/3))
}

// readAll passes each block of a tablet to visit, and stops at the first error.
func readAll(ctx context.Context, s *Store, m *Meta, visit func(b *Block, rows int)) error {
	defer s.Forget(m.ID)
	r, err := s.Open(ctx, m)
	if err != nil {
		return err
	}
	for i := range r.columns {
		for b := range r.Blocks() {
			block, err := r.columns[i].Block(ctx, b)
			if err != nil {
				return err
			}
			visit(block, r.BlockRows(b))
		}
	}
	return nil
}

func ignore(*Block, int) {}

func TestAnyFlippedByteIsCorrupt(t *testing.T) {
	s, m := newTestStore(t), smallTablet(t, 500, "prose", "labels", "constant", "odd prices")
	r := seeded(1)
	for at, original := range m.Inline {
		m.Inline[at] ^= 1 << r.IntN(8)
		err := readAll(t.Context(), s, m, ignore)
		if !errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), m.ID.String()) {
			t.Fatalf("flipping byte %d of %d gives %v", at, len(m.Inline), err)
		}
		m.Inline[at] = original
	}
	if err := readAll(t.Context(), s, m, ignore); err != nil {
		t.Fatal(err)
	}
}

// putFile stores contents as the file of m, in place of any other.
func putFile(t *testing.T, s *Store, m *Meta, contents []byte) *Meta {
	s.files.forget(m.ID)
	must(s.objects.Delete(t.Context(), m.ID.FileName()))
	w := must(s.objects.Create(t.Context(), m.ID.FileName()))
	must(w.Write(contents))
	if err := w.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	stored := *m
	stored.Inline = nil
	return &stored
}

func TestMissingShortAndSwappedFilesAreCorrupt(t *testing.T) {
	s, m := newTestStore(t), smallTablet(t, 100, "small")
	stored := putFile(t, s, m, m.Inline[:m.Size-1])
	if _, err := s.Open(t.Context(), stored); !errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), m.ID.FileName()) {
		t.Errorf("a short file gives %v", err)
	}
	other := smallTablet(t, 100, "falling")
	stored = putFile(t, s, m, other.Inline)
	stored.Size = other.Size
	if _, err := s.Open(t.Context(), stored); !errors.Is(err, fault.ErrCorrupt) {
		t.Errorf("another tablet's file gives %v", err)
	}
	stored.ID = s.NewID()
	if _, err := s.Open(t.Context(), stored); !errors.Is(err, fault.ErrCorrupt) || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
}

func TestNewerVersionIsRefusedByName(t *testing.T) {
	m := smallTablet(t, 10)
	m.Inline[len(magic)] = version + 1
	m.Inline[m.Size-4] ^= version ^ (version + 1)
	_, err := newTestStore(t).Open(t.Context(), m)
	if err == nil || errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a newer version gives %v", err)
	}
}

func TestVerifyLooksPastTheCache(t *testing.T) {
	s, m := newTestStore(t), smallTablet(t, 100, "small")
	r := must(s.Open(t.Context(), putFile(t, s, m, m.Inline)))
	must(r.Column(1).Block(t.Context(), 0))
	if err := r.Verify(t.Context(), []expr.ColumnID{0}); err != nil {
		t.Fatal(err)
	}
	for _, at := range []int64{r.Column(1).blocks[0].offset + 9, m.Size - 12} {
		damaged := slices.Clone(m.Inline)
		damaged[at]++
		putFile(t, s, m, damaged)
		if err := r.Verify(t.Context(), []expr.ColumnID{0}); !errors.Is(err, fault.ErrCorrupt) {
			t.Errorf("damage at %d gives %v", at, err)
		}
	}
}

func TestVerifyFindsRowsOutOfOrder(t *testing.T) {
	s := newTestStore(t)
	for _, row := range []int{5, BlockRows - 1} {
		key := shapeNamed("counter").column(seeded(1), BlockRows+10, 0)
		key.Words[row], key.Words[row+1] = key.Words[row+1], key.Words[row]
		r := must(s.Open(t.Context(), writeTablet(t, s, Layout{}, nil, 1, key)))
		if err := r.Verify(t.Context(), []expr.ColumnID{0}); !errors.Is(err, fault.ErrCorrupt) {
			t.Errorf("swapping rows %d and %d gives %v", row, row+1, err)
		}
	}
}

// checkConsistent checks that a block that loaded agrees with itself, whatever its bytes were.
func checkConsistent(t *testing.T, b *Block, rows int) {
	var all vec.Vector
	if err := b.Decode(&all, 0, rows); err != nil {
		t.Fatal(err)
	}
	// Damaged codes may spell a text as the encoder would not, and then compare unequal to it.
	if _, coded := b.values.(*fsstBody); coded {
		b.EqualBytes(vec.Bitmap(nil).Sized(rows), 0, rows, all.Str(0))
		b.texts = decodedTexts{&all}
	}
	checkBlock(t, seeded(rows), b, valuesOf(&all))
	for _, v := range valuesOf(&all) {
		if !v.Null && !inRange(v) {
			t.Fatalf("%+v is out of range", v)
		}
	}
}

type decodedTexts struct{ *vec.Vector }

func (d decodedTexts) equalBytes(mask vec.Bitmap, from, to int, value string) {
	clear(mask)
	for row := from; row < to; row++ {
		if d.Str(row) == value {
			mask.Set(row - from)
		}
	}
}

// A sample is a stored block and what the footer says of it.
type sample struct {
	stored  []byte
	rows    int
	stats   *Stats
	symbols []*symbolTable
}

// samples returns a block of each shape, with zstd undone but for the last.
func samples(tb testing.TB) []sample {
	r := seeded(1)
	var columns []*vec.Vector
	for i, shape := range shapes {
		columns = append(columns, shape.column(r, 500, float64(i%3/2)/10))
	}
	columns = append(columns, vectest.Vector(r, vec.IntervalType, 500), vectest.Vector(r, vec.NumericType(38, 0), 500), shapeNamed("prose").column(r, 500, 0))
	s := newTestStore(tb)
	m := writeTablet(tb, s, Layout{InlineBelow: 1 << 20}, nil, 0, columns...)
	reader := must(s.Open(tb.Context(), m))
	var all []sample
	for i := range reader.columns {
		c := &reader.columns[i]
		stored := m.Inline[c.blocks[0].offset:][:c.blocks[0].length]
		if len(stored) > 0 && i < len(columns)-1 {
			stored = append([]byte{uncompressed}, must(new(loader).decompress(stored))...)
		}
		all = append(all, sample{stored, m.Rows, c.Stats(0), c.symbols})
	}
	return all
}

// try loads stored in the sample's place, and reports whether that worked.
func (s sample) try(t *testing.T, l *loader, stored []byte) bool {
	block, err := l.load(slices.Concat(stored, noBits[:])[:len(stored)], s.rows, s.stats, s.symbols)
	if err == nil {
		checkConsistent(t, block, s.rows)
	}
	return err == nil
}

func TestDamagePastTheChecksumIsRefusedOrHarmless(t *testing.T) {
	r, l := seeded(1), new(loader)
	for i, sample := range samples(t) {
		if !sample.try(t, l, sample.stored) {
			t.Fatalf("sample %d does not load", i)
		}
		for n := range min(60, len(sample.stored)) {
			damaged := slices.Clone(sample.stored)
			damaged[vectest.Pick(r, n/2, r.IntN(len(damaged)))] = vectest.Pick(r, 0, 1, 2, 3, 64, 255, byte(r.Uint32()))
			sample.try(t, l, damaged)
			if cut := 1 + r.IntN(len(damaged)-1); sample.try(t, l, sample.stored[:cut]) {
				t.Fatalf("sample %d loads from its first %d bytes", i, cut)
			}
		}
	}
}

func FuzzBlock(f *testing.F) {
	all, l := samples(f), new(loader)
	for i, sample := range all {
		f.Add(uint8(i), sample.stored)
	}
	f.Fuzz(func(t *testing.T, i uint8, stored []byte) { all[int(i)%len(all)].try(t, l, stored) })
}

// FuzzReader reads a Meta with its inline tablet, whose footer is given a right checksum.
func FuzzReader(f *testing.F) {
	for _, m := range []*Meta{smallTablet(f, 1, "one text"), smallTablet(f, 70, "labels", "odd prices", "unbounded"), smallTablet(f, 500, "prose"), smallTablet(f, BlockRows+1, "constant")} {
		var w wire.Writer
		m.Encode(&w)
		f.Add(w.Buf)
	}
	s := newTestStore(f)
	f.Fuzz(func(t *testing.T, encoded []byte) {
		fields := wire.NewReader(encoded)
		m := DecodeMeta(fields)
		if fields.Err() != nil {
			return
		}
		m.Deletes.Mask(vec.Bitmap(nil).Sized(m.Rows), 0, m.Rows)
		if end := len(m.Inline) - 4; end >= 4 {
			if start := end - 4 - int(binary.LittleEndian.Uint32(m.Inline[end-4:])); start >= 0 {
				binary.LittleEndian.PutUint32(m.Inline[end:], footerChecksum(m.Inline[start:end]))
			}
		}
		err := readAll(t.Context(), s, m, func(b *Block, rows int) { checkConsistent(t, b, min(rows, 200)) })
		if err == nil {
			err = must(s.Open(t.Context(), m)).Verify(t.Context(), []expr.ColumnID{0})
			s.Forget(m.ID)
		}
		if err != nil && !errors.Is(err, fault.ErrCorrupt) && !strings.Contains(err.Error(), "use a newer Stele") {
			t.Fatal(err)
		}
	})
}

package tablet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/internal/wire"
)

func TestIDsRiseAndNameTheirFiles(t *testing.T) {
	s := newTestStore(t)
	var last ID
	for range 1000 {
		id := s.NewID()
		if parsed, ok := s.ParseFileName(id.FileName()); !ok || parsed != id || id.Compare(last) <= 0 || id.Writer() != s.WriterID() {
			t.Fatalf("%s follows %s and parses as %s", id, last, parsed)
		}
		last = id
	}
	for _, name := range []string{"", "notes.tablet", last.String(), "00" + last.FileName(), last.FileName()[2:], strings.ToUpper(last.FileName())} {
		if _, ok := s.ParseFileName(name); ok {
			t.Errorf("%q is taken for a tablet", name)
		}
	}
}

func TestMetaSurvivesTheLog(t *testing.T) {
	for _, m := range []*Meta{smallTablet(t, 1, "one text"), smallTablet(t, 99, "unbounded", "zeros", "narrow in wide", "one long text")} {
		var w, again wire.Writer
		m.Encode(&w)
		fields := wire.NewReader(slices.Clone(w.Buf))
		got := DecodeMeta(fields)
		got.Encode(&again)
		if fields.Err() != nil || fields.Len() > 0 || !reflect.DeepEqual(got.WithDeletes(nil), m.WithDeletes(nil)) || !bytes.Equal(w.Buf, again.Buf) {
			t.Errorf("%+v comes back as %+v: %v", m, got, fields.Err())
		}
		if got.LiveRows() != m.Rows-m.Rows/3 {
			t.Errorf("%d of %d rows are live", got.LiveRows(), m.Rows)
		}
	}
}

func TestColumnsGoByID(t *testing.T) {
	s, ids := newTestStore(t), []expr.ColumnID{3, 9, 4, 1}
	w := s.NewWriter(Layout{Rows: 1})
	for _, id := range ids {
		var v vec.Vector
		v.ResetConst(vec.BigIntValue(int64(id)), 1)
		if err := w.WriteColumn(t.Context(), id, &v, nil); err != nil {
			t.Fatal(err)
		}
	}
	m := must(w.Finish(t.Context()))
	r := must(s.Open(t.Context(), m))
	for id := range expr.ColumnID(11) {
		c := r.Column(id)
		if has := slices.Contains(ids, id); (c != nil) != has || (m.Column(id) != nil) != has || has && c.Stats(0).Min.Word != int64(id) {
			t.Errorf("column %d is %+v", id, c)
		}
	}
}

func TestOneRowIsTiny(t *testing.T) {
	s := newTestStore(t)
	m := writeTablet(t, s, Layout{InlineBelow: 4096}, nil, 1, oneRow()...)
	if files := must(s.objects.List(t.Context())); len(m.Inline) == 0 || len(m.Inline) > 128 || len(files) > 0 {
		t.Errorf("five values take %d inline bytes and %d files", len(m.Inline), len(files))
	}
}

func TestWideFooterIsReadWhole(t *testing.T) {
	s, column := newTestStore(t), shapeNamed("unbounded").column(seeded(1), 3, 0)
	m := writeTablet(t, s, Layout{}, nil, 0, slices.Repeat([]*vec.Vector{column}, 2*smallFile/maxBoundBytes)...)
	f := s.file(m)
	if !bytes.Equal(must(fetchFooter(t.Context(), &f, trailerSize)), must(fetchFooter(t.Context(), &f, m.Size))) {
		t.Error("a footer longer than the guess reads differently")
	}
	if err := readAll(t.Context(), s, m, func(b *Block, _ int) {
		var v vec.Vector
		checkDecoded(t, b.Decode(&v, 0, 3), &v, valuesOf(column))
	}); err != nil {
		t.Fatal(err)
	}
}

func TestBlockRangeHoldsEveryKeyInIt(t *testing.T) {
	const rows = 5*BlockRows + 17
	for _, prefix := range []string{"", strings.Repeat("p", maxKeyBytes-5), strings.Repeat("\xff", 2*maxKeyBytes)} {
		r, s := seeded(1), newTestStore(t)
		key := []*vec.Vector{
			textShape("", func(_ *rand.Rand, row int) string { return fmt.Sprintf("%s%05d", prefix, row/10000*1111) }).column(r, rows, 0),
			wordShape("", vec.IntegerType, func(_ *rand.Rand, row int64) int64 { return row % 10000 / 7 }).column(r, rows, 0),
		}
		key[1].SetNull(rows - 1)
		m := writeTablet(t, s, Layout{Effort: Quick}, nil, 2, key...)
		reader := must(s.Open(t.Context(), m))
		if err := reader.Verify(t.Context(), []expr.ColumnID{0, 1}); err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(m.MinKey, reader.keys[0].first) || !bytes.Equal(m.MaxKey, reader.keys[5].last) || len(m.MinKey)+len(m.MaxKey) > 2*maxKeyBytes {
			t.Fatalf("keys run from %q to %q", m.MinKey, m.MaxKey)
		}
		for range 200 {
			first := vectest.Pick(r, r.IntN(rows), BlockRows*r.IntN(6), BlockRows*(1+r.IntN(5))-1)
			last := min(first+r.IntN(vectest.Pick(r, 1, rows)), rows-1)
			from, to := reader.BlockRange(appendRowKey(nil, key, nil, first), appendRowKey(nil, key, nil, last))
			loose := prefix == "" && (from < (first-7)/BlockRows || to > (last+7)/BlockRows+1)
			if from > first/BlockRows || to <= last/BlockRows || loose {
				t.Fatalf("rows %d to %d are said to be in blocks %d up to %d", first, last, from, to)
			}
		}
		if from, to := reader.BlockRange(nil, nil); from != 0 || to != reader.Blocks() {
			t.Errorf("all keys are in blocks %d up to %d", from, to)
		}
		if from, to := reader.BlockRange([]byte{vec.KeyEnd}, nil); from != to {
			t.Errorf("a key above all is in blocks %d up to %d", from, to)
		}
	}
}

func TestFailedWriterLeavesNothing(t *testing.T) {
	large := shapeNamed("any word").column(seeded(1), flushBytes/4, 0)
	var short, tooBig vec.Vector
	short.Slice(large, 0, 5)
	tooBig.ResetConst(vec.WordValue(vec.SmallIntType, 1<<20), large.Len())
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, fail := range map[string]func(*Writer) error{
		"a column of 5 rows":        func(w *Writer) error { return w.WriteColumn(t.Context(), 1, &short, nil) },
		"out of range for SMALLINT": func(w *Writer) error { return w.WriteColumn(t.Context(), 1, &tooBig, nil) },
		"canceled":                  func(w *Writer) error { return w.WriteColumn(cancelled, 1, large, nil) },
		"aborted":                   func(w *Writer) error { w.Abort(); return w.WriteColumn(t.Context(), 1, large, nil) },
	} {
		s := newTestStore(t)
		w := s.NewWriter(Layout{Rows: large.Len()})
		if err := w.WriteColumn(t.Context(), 0, large, nil); err != nil || w.file == nil {
			t.Fatalf("no file is begun: %v", err)
		}
		err := fail(w)
		_, again := w.Finish(t.Context())
		if files := must(s.objects.List(t.Context())); err == nil || !strings.Contains(err.Error(), want) || !errors.Is(again, err) || len(files) > 0 {
			t.Errorf("%s: got %v, then %v, and %d files", want, err, again, len(files))
		}
	}
	if _, err := newTestStore(t).NewWriter(Layout{Rows: MaxRows + 1}).Finish(t.Context()); err == nil {
		t.Error("a tablet takes too many rows")
	}
}

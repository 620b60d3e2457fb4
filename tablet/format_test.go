package tablet

import (
	"flag"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

var rewrite = flag.Bool("rewrite", false, "write testdata/version1.meta anew")

// The file is a Meta with its inline tablet. Writers may improve, but what one
// wrote must stay readable.
func TestVersionOneStaysReadable(t *testing.T) {
	const path, rows = "testdata/version1.meta", 600
	var columns []*vec.Vector
	for i, name := range []string{"counter", "constant", "hundreds", "resets", "outliers", "short runs", "few", "odd prices", "real prices", "labels", "prose", "unbounded"} {
		columns = append(columns, shapeNamed(name).column(seeded(i), rows, float64(i%3/2)/10))
	}
	wide := shape{typ: vec.NumericType(38, 0), value: func(_ *rand.Rand, row int) vec.Value {
		return vec.NumericValue(vec.NumericType(38, 0), vec.Int128{Lo: uint64(row), Hi: int64(row % 3)})
	}}
	columns = append(columns, wide.column(seeded(0), rows, 0))
	s := newTestStore(t)
	if *rewrite {
		var w wire.Writer
		writeTablet(t, s, Layout{InlineBelow: 1 << 20}, nil, 1, columns...).WithDeletes(newDeleteRange(5, 50)).Encode(&w)
		if err := os.WriteFile(path, w.Buf, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	fields := wire.NewReader(must(os.ReadFile(path)))
	m := DecodeMeta(fields)
	if fields.Err() != nil || m.LiveRows() != rows-45 || len(m.Columns) != len(columns) {
		t.Fatalf("the Meta is %+v: %v", m, fields.Err())
	}
	err := readAll(t.Context(), s, m, func(b *Block, _ int) {
		checkBlock(t, seeded(1), b, valuesOf(columns[0]))
		columns = columns[1:]
	})
	if err != nil {
		t.Fatal(err)
	}
}

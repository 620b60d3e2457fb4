package tablet

import (
	"fmt"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// eachEncoding runs a benchmark on one block of each kind.
func eachEncoding(b *testing.B, run func(b *testing.B, column *vec.Vector)) {
	for _, name := range []string{"small", "hundreds", "resets", "short runs", "prices", "labels", "many labels", "prose", "noise"} {
		b.Run(name, func(b *testing.B) { run(b, shapeNamed(name).column(seeded(1), BlockRows, 0)) })
	}
}

func BenchmarkEncodeBlock(b *testing.B) {
	eachEncoding(b, func(b *testing.B, column *vec.Vector) {
		e := new(encoder)
		for b.Loop() {
			e.Buf = e.Buf[:0]
			e.writeBlock(column, nil, 0, BlockRows)
		}
		b.ReportMetric(8*float64(len(e.Buf))/BlockRows, "bits/row")
	})
}

func BenchmarkLoadBlock(b *testing.B) {
	eachEncoding(b, func(b *testing.B, column *vec.Vector) {
		s := newTestStore(b)
		c := must(s.Open(b.Context(), writeTablet(b, s, Layout{}, nil, 0, column))).Column(0)
		for b.Loop() {
			must(c.BlockOnce(b.Context(), 0, nil))
		}
	})
}

func BenchmarkDecodeBatch(b *testing.B) {
	eachEncoding(b, func(b *testing.B, column *vec.Vector) {
		block, r := firstBlock(b, column), seeded(1)
		for _, percent := range []int{2, 10, 20, 40, 100} {
			keep := vec.Bitmap(nil).None(vec.BatchRows)
			for _, row := range r.Perm(vec.BatchRows)[:vec.BatchRows*percent/100] {
				keep.Set(row)
			}
			b.Run(fmt.Sprint(percent, "%"), func(b *testing.B) {
				var dst vec.Vector
				var chosen Selection
				for b.Loop() {
					chosen.Choose(0, vec.BatchRows, keep)
					if err := block.DecodeSelected(&dst, &chosen); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	})
}

func oneRow() []*vec.Vector {
	var row []*vec.Vector
	for _, name := range []string{"counter", "resets", "small", "prices", "one text"} {
		row = append(row, shapeNamed(name).column(seeded(1), 1, 0))
	}
	return row
}

func BenchmarkWriteOneRow(b *testing.B) {
	s, row := newTestStore(b), oneRow()
	var record wire.Writer
	for b.Loop() {
		record.Buf = record.Buf[:0]
		must(write(b.Context(), s, Layout{InlineBelow: 4096}, nil, 1, row...)).Encode(&record)
	}
	b.ReportMetric(float64(len(record.Buf)), "bytes")
}

func BenchmarkWarmBlock(b *testing.B) {
	s, ctx := newTestStore(b), b.Context()
	m := writeTablet(b, s, Layout{}, nil, 1, oneRow()...)
	for b.Loop() {
		must(must(s.Open(ctx, m)).Column(2).Block(ctx, 0))
	}
}

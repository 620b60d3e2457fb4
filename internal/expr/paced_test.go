package expr

import (
	"errors"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

func TestPacedMakesLongTextAFewRowsAtATime(t *testing.T) {
	for name, c := range map[string]struct {
		length          func(row int) int64
		rows, mostParts int
		err             error
	}{
		"short":    {func(row int) int64 { return int64(row % 9) }, vec.BatchRows, 4, nil},
		"long":     {func(row int) int64 { return int64(32<<10 - row%9) }, vec.BatchRows, 12, nil},
		"too long": {func(row int) int64 { return bit(row == 700) << 40 }, 700, 30, fault.ErrLimit},
	} {
		t.Run(name, func(t *testing.T) {
			in := vec.NewBatch(vec.BigIntType)
			for row := range vec.BatchRows {
				in.AppendRow(vec.BigIntValue(c.length(row)))
			}
			call, err := Call("repeat", Const(vec.TextValue("x")), Column(0, vec.BigIntType))
			if err != nil {
				t.Fatal(err)
			}
			row, parts := 0, 0
			err = NewPaced(t.Context(), []*Expr{call}, []ColumnID{0}).Run(t.Context(), in, func(out *vec.Batch) error {
				if parts++; out.Cols[0].MeteredSize() > 2*pacedBytes {
					t.Errorf("a part has %d bytes", out.Cols[0].MeteredSize())
				}
				for i := range out.Rows {
					if got := len(out.Cols[0].Bytes(i)); int64(got) != c.length(row) {
						t.Fatalf("row %d has %d bytes, want %d", row, got, c.length(row))
					}
					row++
				}
				return nil
			})
			if !errors.Is(err, c.err) || row != c.rows || parts > c.mostParts {
				t.Errorf("got %d rows in %d parts, and %v", row, parts, err)
			}
		})
	}
}

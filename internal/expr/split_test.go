package expr

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

func TestSplittingAllTextsAtOnceAgreesWithEachAlone(t *testing.T) {
	r, split := rand.New(rand.NewPCG(1, 2)), splitting()
	for range 300 {
		in, field, gap := vec.NewBatch(varchar, varchar, bigint), 1+r.IntN(5), 1+r.IntN(70)
		for range 1 + r.IntN(40) {
			text := make([]byte, r.IntN(3)*r.IntN(100))
			for i := range text {
				text[i] = "/a"[min(r.IntN(gap), 1)]
			}
			in.AppendRow(vec.TextValue(string(text)), vec.TextValue("/"), vec.BigIntValue(int64(field)))
		}
		for i := range in.Rows {
			in.Cols[1].Words[i] = vec.View(0, 1)
		}
		var out vec.Vector
		out.Reset(varchar, in.Rows)
		if err := split(&out, in.Cols); err != nil {
			t.Fatal(err)
		}
		for i := range in.Rows {
			if parts := append(strings.Split(in.Cols[0].Str(i), "/"), make([]string, field)...); out.Str(i) != parts[field-1] {
				t.Fatalf("field %d of %q is %q", field, in.Cols[0].Str(i), out.Str(i))
			}
		}
	}
}

package output

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func TestWeaverAgreesWithRowByRow(t *testing.T) {
	all := append([]vec.Type{vec.TimestampType, vec.IntervalType}, vectest.Types...)
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		var names []string
		var types []vec.Type
		for i := range vectest.Pick(r, 1, 2, 3, 12) {
			names, types = append(names, fmt.Sprintf("%0*d", 1+r.IntN(20), i)), append(types, vectest.Pick(r, all...))
		}
		options := CSVOptions{
			Delimiter: vectest.Pick[byte](r, ',', '\t', '-'), NullString: vectest.Pick(r, "", "", "0"),
			EscapeFormulas: r.IntN(2) == 0, Unambiguous: r.IntN(2) == 0,
		}
		for _, e := range []Encoder{NewCSV(names, options), NewJSON(names)} {
			weaver := NewWeaver(e)
			for range 3 {
				batch := &vec.Batch{Rows: vectest.Pick(r, 1, 70, 700)}
				for _, kind := range types {
					batch.Cols = append(batch.Cols, vectest.Vector(r, kind, batch.Rows))
				}
				want := string(AppendRows([]byte(">"), e, batch))
				for range 2 { // The second time its dictionaries are known.
					if got := string(weaver.AppendRows([]byte(">"), batch)); got != want {
						t.Fatalf("seed %d, %T of %v:\n got %.300q\nwant %.300q", seed, e, types, got, want)
					}
				}
			}
		}
	}
}

package tablet

import (
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// A checkpoint stores whatever unions have made, so every form that Roaring
// passes through must decode again; and logs share parts while others read them.
func TestAGrowingDeleteLogAlwaysReadsBack(t *testing.T) {
	const rows = 70_000
	shared := newDeleteRange(66_000, 68_000)
	var wg sync.WaitGroup
	for seed := range uint64(4) {
		wg.Go(func() {
			rng, log := rand.New(rand.NewPCG(seed, 5)), shared
			for range 300 {
				more := make([]vec.Row, rng.IntN(60))
				for i := range more {
					more[i] = vec.Row(rng.Uint32N(rows))
				}
				from := rng.IntN(rows)
				before, size := log, log.Len()
				log = log.Union(NewDeleteLog(more)).Union(newDeleteRange(from, from+rng.IntN(1<<(3*seed+1))))
				for _, d := range []*DeleteLog{log, newDeleteRange(0, rows).Difference(log)} {
					var w wire.Writer
					d.Encode(&w)
					r := wire.NewReader(w.Buf)
					if got := DecodeDeleteLog(r); r.Err() != nil || got.Len() != d.Len() || got.Difference(d) != nil {
						t.Errorf("%d rows came back as %d: %v", d.Len(), got.Len(), r.Err())
						return
					}
				}
				if before.CountRange(0, MaxRows) != size {
					t.Error("a union changed its operand")
				}
			}
		})
	}
	wg.Wait()
}

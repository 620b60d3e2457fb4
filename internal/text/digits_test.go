package text

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/steledb/stele/internal/vec"
)

func TestPrintingAgreesWithTheStandardLibrary(t *testing.T) {
	same := func(got []byte, want string) {
		if string(got) != ">"+want {
			t.Fatalf("got %s, want >%s", got, want)
		}
	}
	r, start := rand.New(rand.NewPCG(3, 9)), []byte(">")
	numbers := []int64{math.MinInt64, math.MaxInt64}
	for power := range 19 {
		numbers = append(numbers, powerOf10(power)-1, powerOf10(power), -powerOf10(power))
	}
	for range 10000 {
		numbers = append(numbers, int64(r.Uint64())>>r.IntN(64))
	}
	for _, n := range numbers {
		same(AppendInt(start, n), strconv.FormatInt(n, 10))
		width := r.IntN(22)
		same(appendPadded(start, uint64(n), width), fmt.Sprintf("%0*d", width, uint64(n)))

		digits, scale := vec.Int128Of(n), r.IntN(vec.MaxPrecision+1)
		if r.IntN(2) == 0 {
			digits = vec.Int128{Hi: n >> 2, Lo: r.Uint64()}
		}
		exact := new(big.Int).Lsh(big.NewInt(digits.Hi), 64)
		exact.Add(exact, new(big.Int).SetUint64(digits.Lo))
		unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
		same(AppendNumeric(start, digits, scale), new(big.Rat).SetFrac(exact, unit).FloatString(scale))

		decimal := float64(n) / float64(powerOf10(r.IntN(7)))
		for _, f := range []float64{decimal, -decimal, math.Nextafter(decimal, 0)} {
			if abs := math.Abs(f); abs == 0 || abs >= 1e-4 && abs < 1e15 {
				same(AppendFloat(start, f, 64), strconv.FormatFloat(f, 'f', -1, 64))
			}
		}

		micros := n - n%powerOf10(r.IntN(9))
		if at := time.UnixMicro(micros).UTC(); at.Year() >= 1 && micros <= vec.MaxTimestamp {
			same(AppendTimestamp(start, micros, false), at.Format("2006-01-02 15:04:05.999999"))
		}
		seconds := uint64(n) / 1e6
		same(appendClock(start, seconds*1e6), fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60))
	}
}

package text

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestParseFloatAgreesWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	texts := []string{"9007199254740993", "9007199254740995", "4503599627370496.5", "4503599627370497.5", "9999999999999999999", "0.9999999999999999999", "-0.0", "5.", ".5", ".", "", "-", "1.2.3"}
	for range 30000 {
		digits := strconv.FormatUint(r.Uint64()>>r.IntN(20), 10)
		point := r.IntN(len(digits) + 1)
		texts = append(texts, digits, "-"+digits[:point]+"."+digits[point:], "0."+digits)
	}
	for _, s := range texts {
		got, err := ParseFloat([]byte(s))
		if want, wantErr := strconv.ParseFloat(s, 64); (err == nil) != (wantErr == nil) || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%q: got %v, %v, want %v", s, got, err, want)
		}
	}
}

package convert

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
)

// Every value that a quick path stores must be what INSERT's conversion gives.
func TestQuickPathsAgreeWithAssign(t *testing.T) {
	types := []vec.Type{
		vec.BooleanType, vec.SmallIntType, vec.IntegerType, vec.BigIntType, vec.RealType, vec.DoubleType, vec.TextType, vec.ByteaType,
		vec.NumericType(3, 2), vec.NumericType(4, 4), vec.NumericType(12, 2), vec.NumericType(18, 0), vec.NumericType(19, 3), vec.NumericType(38, 0), vec.NumericType(38, 20),
		vec.DateType, vec.TimestampType, vec.TimestampTZType, {Kind: vec.Timestamp}, {Kind: vec.TimestampTZ, Precision: 3},
	}
	values := []any{
		true, false, 0, -1, 9, 10, int8(-128), int16(32767), 32768, int32(math.MinInt32), uint32(math.MaxUint32), uint8(255), uint16(7), uint(3),
		int64(math.MinInt64), int64(math.MaxInt64), uint64(math.MaxUint64), uint64(1 << 53), 1e-60, 1e300, 9.995, 9.994, 9.999, 1.005, -0.125, 0.99996,
		math.NaN(), math.Inf(-1), math.Copysign(0, -1), float32(0.1), float32(math.Inf(1)), "", "12", " 1.5 ", "1e3", "yes", `\x00ff`, "2030-02-28",
		"2030-02-28 01:02:03.4567+02", "99999999999999999999999.5", []byte("a\x00"), []byte{}, time.Time{}, time.Unix(-1, 999999999), time.Unix(1<<50, 0),
		time.Date(2030, 1, 1, 0, 30, 0, 499999500, time.FixedZone("", 3600)), new(5), new("7"), new(0.25), new(true), new(time.Unix(86400, 0)),
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := int64(random.Uint64()) >> random.IntN(64)
		values = append(values, n, float64(n)/math.Pow10(random.IntN(8)), time.UnixMicro(n/2))
	}
	quick := 0
	for _, typ := range types {
		c := &NewRows([]schema.Column{{Name: "c", Type: typ}}).columns[0]
		for _, arg := range values {
			if !c.setUsual(0, arg) {
				continue
			}
			quick++
			value, err := param(arg, 0)
			if err == nil {
				err = c.assign(1, value)
			}
			if got, want := c.values.Value(0), c.values.Value(1); err != nil || got != want {
				t.Errorf("%#v as %s: got %+v, want %+v, %v", arg, typ, got, want, err)
			}
		}
	}
	if quick < 4000 {
		t.Errorf("only %d values took a quick path", quick)
	}
}

func TestAStringMustBeUTF8(t *testing.T) {
	rows := NewRows([]schema.Column{{Name: "c", Type: vec.TextType}})
	for _, arg := range []any{"caf\xe9", new("\xff")} {
		_, asParam := Params([]any{arg})
		for _, err := range []error{asParam, rows.Append([]any{arg})} {
			if err == nil || !strings.Contains(err.Error(), "not valid UTF-8") {
				t.Errorf("%#v: got %v", arg, err)
			}
		}
	}
	if _, err := Params([]any{"café", []byte("\xff")}); err != nil {
		t.Error(err)
	}
}

package text

import (
	"math"
	"math/big"
	"strconv"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

// reprint parses input as t and prints the value, or the parser's error.
func reprint(t vec.Type, input string) (string, error) {
	var v vec.Vector
	v.Reset(t, 1)
	if err := ParseInto(&v, 0, []byte(input)); err != nil {
		return err.Error(), err
	}
	if t.Kind == vec.Bytea {
		return string(AppendBytea(nil, v.Bytes(0))), nil
	}
	return string(Append(nil, t, v.Words[0], v.Digits(0).Hi)), nil
}

const syntax, outOfRange = "invalid syntax", "out of range"

var forms = map[vec.Type][][2]string{
	vec.BooleanType:  {{" T ", "true"}, {"off", "false"}, {"o", syntax}, {"", syntax}},
	vec.SmallIntType: {{"-32768", "-32768"}, {"32768", outOfRange}, {" +7\n", "7"}, {"1.0", syntax}, {"-", syntax}},
	vec.BigIntType:   {{"-9223372036854775808", "-9223372036854775808"}, {"9223372036854775808", outOfRange}, {"0000000000000000000001", "1"}},
	vec.NumericType(5, 2): {
		{"1.005", "1.01"}, {"-.5", "-0.50"}, {"999.995", outOfRange}, {"1000", outOfRange}, {"12e-3", "0.01"},
		{"0e999999999999", "0.00"}, {"1e-99", "0.00"}, {".", syntax}, {"1e", syntax},
	},
	vec.NumericType(38, 4): {{"-1000000000000000000000000000000000.01", "-1000000000000000000000000000000000.0100"}, {"1e34", outOfRange}},
	vec.DoubleType: {
		{"0.1", "0.1"}, {"1e15", "1e+15"}, {"123456789012345", "123456789012345"}, {"0.00001", "1e-05"}, {"-0", "-0"},
		{"-inf", "-Infinity"}, {"nan", "NaN"}, {"1e999", outOfRange}, {"0x1p2", syntax}, {"1_0", syntax},
	},
	vec.RealType: {{"0.1", "0.1"}, {"0.0001", "0.0001"}, {"1234567", "1.234567e+06"}, {"1e39", outOfRange}},
	vec.DateType: {
		{"2024-02-29", "2024-02-29"}, {"2023-02-29", outOfRange}, {"2024/1/2", "2024-01-02"}, {"0044-03-15 bc", "0044-03-15 BC"},
		{"1969-12-31 23:00", "1969-12-31"}, {"0000-01-01", outOfRange}, {"2024-01-023", syntax}, {"24-01-02", syntax},
	},
	vec.TimestampType: {
		{"2024-01-02T03:04:05", "2024-01-02 03:04:05"}, {"2024-01-02 3:04:05.1234569+02", "2024-01-02 03:04:05.123456"},
		{"2024-01-02 24:00", "2024-01-03 00:00:00"}, {"2024-01-02 25:00:00", outOfRange}, {"2024-01-02 12:30 am", "2024-01-02 00:30:00"},
		{"2024-01-02 03:04:05 soon", syntax},
	},
	{Kind: vec.Timestamp, Precision: 1}: {{"2024-01-02 03:04:05.96", "2024-01-02 03:04:06"}},
	vec.TimestampTZType: {
		{"2024-01-02 03:04:05.5-0130", "2024-01-02 04:34:05.5+00"}, {"2024-01-02T03:04Z", "2024-01-02 03:04:00+00"},
		{"2024-01-02 00:00 PST", "2024-01-02 08:00:00+00"},
	},
	vec.IntervalType: {
		{"1 year 2 months 3 days 4:05:06.7", "1 year 2 mons 3 days 04:05:06.7"}, {"1.5 months", "1 mon 15 days"}, {"1.5 years", "1 year 6 mons"},
		{"90", "00:01:30"}, {"-1 day 2h", "-1 days +02:00:00"}, {"3 4:00", "3 days 04:00:00"}, {"2 weeks ago", "-14 days"},
		{"P1Y2M3DT4H5M6S", "1 year 2 mons 3 days 04:05:06"}, {"0 days", "00:00:00"}, {"", syntax}, {"1 fortnight", syntax}, {"3000000000 days", outOfRange},
	},
	vec.ByteaType: {{`\x00fF`, `\x00ff`}, {`a\\\001`, `\x615c01`}, {`\x0`, syntax}, {`\9`, syntax}},
}

func TestForms(t *testing.T) {
	for typ, cases := range forms {
		for _, c := range cases {
			if got, _ := reprint(typ, c[0]); got != c[1] {
				t.Errorf("%q as %s: got %q, want %q", c[0], typ, got, c[1])
			}
		}
	}
}

func TestCommonFormsDoNotAllocate(t *testing.T) {
	number, stamp := []byte("-1234.56"), []byte("2024-01-02T03:04:05.678Z")
	if n := testing.AllocsPerRun(10, func() {
		_, _ = ParseInt(number)
		_, _ = ParseNumeric(number, 10, 1)
		_, _ = ParseFloat(stamp)
		_, _ = ParseDate(stamp)
		_, _ = ParseTimestampTZ(stamp)
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

// FuzzParse checks that what is printed reads back, and each fast path against a plain twin.
func FuzzParse(f *testing.F) {
	for _, cases := range forms {
		for _, c := range cases {
			f.Add(c[0])
		}
	}
	f.Fuzz(func(t *testing.T, input string) {
		for typ := range forms {
			if printed, err := reprint(typ, input); err == nil {
				if again, _ := reprint(typ, printed); again != printed {
					t.Errorf("%q as %s prints %q, which reads as %q", input, typ, printed, again)
				}
			}
		}
		b := []byte(input)
		plain := string(trim(b))
		want, wantErr := strconv.ParseInt(plain, 10, 64)
		if got, err := ParseInt(b); (err == nil) != (wantErr == nil) || err == nil && got != want {
			t.Errorf("ParseInt(%q) = %d, %v", input, got, err)
		}
		if got, err := ParseFloat(b); err == nil && !math.IsNaN(got) {
			if want, _ := strconv.ParseFloat(plain, 64); math.Float64bits(got) != math.Float64bits(want) {
				t.Errorf("ParseFloat(%q) = %v", input, got)
			}
		}
		if d, ok := scanDecimal(b); ok && d.exponent > -100 && d.exponent < 100 {
			exact, _ := new(big.Rat).SetString(plain)
			want, _ := reprint(vec.NumericType(38, 4), exact.FloatString(4))
			if got, _ := reprint(vec.NumericType(38, 4), input); got != want {
				t.Errorf("ParseNumeric(%q) = %s, want %s", input, got, want)
			}
		}
		fast, _ := ParseStamp(b)
		if slow, _ := parseStampSlowly(b); fast != slow {
			t.Errorf("ParseStamp(%q) = %v, want %v", input, fast, slow)
		}
	})
}

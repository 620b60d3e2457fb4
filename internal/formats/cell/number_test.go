package cell

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

func TestPrintedFloatsAreFloatsAndOtherDigitsAreNot(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	c := classifier{rules: new(Rules)}
	quick := 0
	for range 10000 {
		f := r.Float64() * math.Pow10(r.IntN(18)-3)
		for _, printed := range []string{strconv.FormatFloat(f, 'f', -1, 64), strconv.FormatFloat(f, 'g', 17, 64), strconv.FormatFloat(f, 'e', 18, 64)} {
			if kind := c.classify([]byte(printed)); kind&(fraction|maybePoint|integer) == 0 {
				t.Fatalf("%s is not taken for a float", printed)
			}
		}
		digits := strconv.FormatInt(1e15+r.Int64N(2e17), 10)
		point := 1 + r.IntN(len(digits)-1)
		whole, after := []byte(digits[:point]), []byte(digits[point:])
		f, _ = strconv.ParseFloat(digits[:point]+"."+digits[point:], 64)
		if printsQuicklyAs(f, whole, after) {
			if quick++; !printsAs(f, whole, after, false) {
				t.Fatalf("%s.%s is a float only to the quick test", whole, after)
			}
		}
	}
	if quick < 500 {
		t.Errorf("the quick test took only %d numbers", quick)
	}
}

func TestBadFormatsAreRefused(t *testing.T) {
	for format, want := range map[string]string{
		"": "must have a year", "DD/MM": "must have a year", "YYYY-MM-DD-DD": "twice", "%d/%m/%Q": `no pattern at "%Q"`, "TT.MM.JJJJ": "no pattern", "%": "no pattern",
	} {
		if _, err := ParseFormat(format); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", format, err, want)
		}
	}
}

// FuzzSpellings checks that whatever type two cells are given holds them both, unless they have two readings.
func FuzzSpellings(f *testing.F) {
	f.Add("1.234,5", "(12)", "", byte(';'))
	f.Add("31/01/2024 2:05 PM", "Wed, 1 Feb 24", "", byte(','))
	f.Add("20240131", "01.02.2024 10:00", "YYYYMMDD", byte(','))
	f.Add("0.12345678901234567891", "1e-7", "%d.%m.%Y %H:%M", byte('\t'))
	f.Fuzz(func(t *testing.T, a, b, format string, delimiter byte) {
		rules := Rules{Delimiter: delimiter}
		if delimiter%2 == 0 {
			rules.Date, _ = ParseFormat(format)
		} else {
			rules.Timestamp, _ = ParseFormat(format)
		}
		survey, cells := NewSurvey(rules, []string{"v"}, nil), make([]vec.Vector, 1)
		cells[0].Alias(cellsOf(strings.ToValidUTF8(a, "?"), strings.ToValidUTF8(b, "?")))
		var tally Tally
		survey.NewCounter().Count(&tally, &cells[0], 0)
		fields := []input.Field{{Type: survey.Conclude([]Tally{tally})[0]}}
		_, failures, err := survey.NewSpeller(fields, nil).NewConverter(false).Convert(t.Context(), cells, 2)
		if err != nil || len(failures) > 0 && !failures[0].IsFatal() {
			t.Fatalf("%q and %q as %s: %v %v", a, b, fields[0].Type, err, failures)
		}
	})
}

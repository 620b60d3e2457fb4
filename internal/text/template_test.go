package text

import (
	"testing"

	"github.com/steledb/stele/internal/vec"
)

func TestTimeTemplates(t *testing.T) {
	at, _ := ParseTimestamp([]byte("2021-01-03 00:05:09.012345"))
	for template, want := range map[string]string{
		`Day, DD  HH12:MI:SS`:          "Sunday   , 03  12:05:09",
		`FMDay, FMDDth FMMONTH yy am`:  "Sunday, 3rd JANUARY 21 am",
		`IYYY-IW-ID "Q"Q DDD D J`:      "2020-53-7 Q1 003 1 2459218",
		`yyyy-mm-dd"T"hh24:mi:ss.MSOF`: "2021-01-03T00:05:09.012+00",
	} {
		if compiled, err := NewTimeTemplate(template); err != nil || string(compiled.Append(nil, at)) != want {
			t.Errorf("%s: got %q, %v", template, compiled.Append(nil, at), err)
		}
	}
	for _, c := range [][3]string{
		{"YYYYMMDDHH24MI", "202402291305", "2024-02-29 13:05:00"},
		{"DD Month YY HH:MI:SS.MS PM", " 5 march  69 12:00:01.5 am", "2069-03-05 00:00:01.5"},
		{"YYYY-DDD TZH:TZM", "2024/366 -01:30", "2024-12-31 01:30:00"},
		{"YYYY-MM-DD", "2024-02", "2024-02-01 00:00:00"},
		{"YYYY-MM-DD", "2023-02-29", outOfRange},
		{"YYYY-MM-DD", "soon", syntax},
	} {
		compiled, _ := NewTimeTemplate(c[0])
		stamp, err := compiled.Parse([]byte(c[1]))
		got := string(AppendTimestamp(nil, stamp.Local-stamp.Offset, false))
		if err != nil {
			got = err.Error()
		}
		if got != c[2] {
			t.Errorf("%q as %s: got %s", c[1], c[0], got)
		}
	}
}

func TestNumberTemplates(t *testing.T) {
	for _, c := range [][3]string{
		{"99.99", "-0.1", "  -.10"}, {"FM9.99", "-0.1", "-.1"}, {"FM90.99", "-0.1", "-0.1"}, {"0.9", "0.1", " 0.1"},
		{"9990999.9", "12", "    0012.0"}, {"999", "0", "   0"}, {"9,999", "1485", " 1,485"}, {"9,999", "48", "    48"},
		{"999S", "-485", "485-"}, {"S999", "12", " +12"}, {"FM999MI", "485", "485"}, {"99.9", "99.95", " ##.#"}, {`$99"h"`, "7", "$  7h"},
	} {
		if compiled, err := NewNumberTemplate(c[0]); err != nil || string(compiled.Append(nil, []byte(c[1]))) != c[2] {
			t.Errorf("%s as %s: got %q, %v", c[1], c[0], compiled.Append(nil, []byte(c[1])), err)
		}
	}
}

func FuzzTemplates(f *testing.F) {
	f.Add("FMDay DDth Mon YYYY BC HH12:MI:SS.US AM TZH:TZM", "Monday 1st Jan 2024 AD 01:02:03.4 PM +01:00")
	f.Add(`S9,990.09"x"`, "-1234.567")
	f.Fuzz(func(t *testing.T, template, input string) {
		if compiled, err := NewTimeTemplate(template); err == nil && compiled.CanParse() == nil {
			stamp, _ := compiled.Parse([]byte(input))
			if stamp.Local < vec.MinTimestamp || stamp.Local > vec.MaxTimestamp {
				t.Fatalf("%q as %q is out of range", input, template)
			}
			compiled.Append(nil, stamp.Local)
		}
		number, _ := ParseFloat([]byte(input))
		if compiled, err := NewNumberTemplate(template); err == nil {
			got, zero := compiled.Append(nil, AppendFloat(nil, number, 64)), compiled.Append(nil, []byte("0"))
			if !compiled.bare && len(got) != len(zero) {
				t.Fatalf("%q gives %q and %q, of different widths", template, got, zero)
			}
		}
	})
}

package lines

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/steledb/stele/sql"
)

func describe(all []*sql.Series, err error) string {
	var text strings.Builder
	for _, s := range all {
		fmt.Fprintf(&text, "%q %q %d %v\n", s.Table, s.Names, s.Tags, s.Lines)
		for _, c := range s.Rows.Cols {
			for row := range c.Len() {
				fmt.Fprintf(&text, " %+v", c.Value(row))
			}
		}
	}
	return fmt.Sprint(text.String(), err)
}

// countPoints has InfluxData's decoder read the whole body, as Parse never does.
func countPoints(body []byte) (points int, err error) {
	for decoder := lineprotocol.NewDecoderWithBytes(body); decoder.Next(); points++ {
		for key := []byte{}; key != nil; {
			if key, _, err = decoder.NextField(); err != nil {
				return 0, err
			}
		}
		if _, err := decoder.Time(lineprotocol.Nanosecond, time.Time{}); err != nil {
			return 0, err
		}
	}
	return points, nil
}

// checkAgreement holds matching to the decoder, and the cutting into entries too.
func checkAgreement(t *testing.T, body []byte) {
	t.Helper()
	parse := func(quickly bool) ([]*sql.Series, error) {
		return newParser(slices.Clone(body), time.Nanosecond, time.Unix(5, 0)).parse(t.Context(), new(Buffer), quickly)
	}
	series, err := parse(false)
	if quick, plain := describe(parse(true)), describe(series, err); quick != plain {
		t.Fatalf("%q\nmatched: %s\ndecoded: %s", body, quick, plain)
	}
	rows := 0
	for _, s := range series {
		rows += s.Rows.Rows
	}
	points, wholeErr := countPoints(body)
	if err == nil && (wholeErr != nil || points != rows) || err != nil && strings.Contains(err.Error(), ", column ") && wholeErr == nil {
		t.Fatalf("%q: %d rows, %v; as a whole %d points, %v", body, rows, err, points, wholeErr)
	}
}

func TestMatchingAgreesWithTheDecoder(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	// The first two of each are the usual ones.
	pick := func(choices ...string) string {
		if r.IntN(8) > 0 {
			choices = choices[:2]
		}
		return choices[r.IntN(len(choices))]
	}
	digits := func(most int) string { return fmt.Sprintf("%019d%d", r.Int64(), r.IntN(10))[20-1-r.IntN(most):] }
	for range 2000 {
		var body strings.Builder
		for range 5 {
			body.WriteString(pick("m", "m", "mm", `m\ `, " m", "#m") +
				",t=" + pick("a-"+digits(18), "é"+digits(3), "a", "a+b", digits(9)+"\x7f", digits(9)+"\t", `a\,b`, `a\b`, `"`, "\xff", "a=b", "a,u=b") +
				" f=" + pick(digits(4)+"."+digits(5), digits(9), digits(9)+"."+digits(12), "-"+digits(18), "1.5e3", "1.2.3", "-0", "1.", ".5", "1e5", "1E-3", "1e", "-", digits(20)+"."+digits(20)) +
				",i=" + pick(digits(18)+"i", "-"+digits(18)+"i", digits(20)+"i", "-9223372036854775808i", "1u", "1") +
				",u=" + pick(digits(18)+"u", digits(19)+"u", "18446744073709551615u", "-1u") +
				",s=" + pick(`"a b,c=d"`, `""`, `"a\"b"`, "\"a\nb\"", `"\\"`, `"a`, "\"\xff\"") +
				",b=" + pick("t", "false", "TRUE", "F", "False", "tru") +
				pick(" "+digits(18), "", " "+digits(20), " -"+digits(18), " ", "  1", " 1 ") +
				pick("\n", "\n", "\r\n", "\n\n", "\r", ""))
		}
		checkAgreement(t, []byte(body.String()))
	}
}

func TestAStretchEndsAtAnyUnusualLine(t *testing.T) {
	const usual = "m,t=a,a_tag_with_a_long_key=b f=1.5,i=-2i 7\n"
	for _, unusual := range []string{
		"m,t=a,a_tag_with_a_long_kez=b f=1.5,i=2i 7\n", "m,t=a\\,,a_tag_with_a_long_key=b f=1.5,i=2i 7\n",
		"m,t=a,a_tag_with_a_long_key=b g=1.5,i=2i 7\n", "m,t=a,a_tag_with_a_long_key=b f=1.5,i=2i,s=\"\n" + usual + "\" 7\n",
		"m,t=a,a_tag_with_a_long_key=b f=1.5,i=2i -7\n", "m,t=a,a_tag_with_a_long_key=b f=1.5,i=2i 7x\n",
		"m,t=a,a_tag_with_a_long_key=b f=1.5,i=2i", "m,t=a,a_tag_with_a_long_key=b f=", "\n", "m,t=",
	} {
		for _, before := range []int{1, 2, 5, 8, 2*stretchLines + 3} {
			for _, after := range []int{0, 3} {
				checkAgreement(t, []byte(strings.Repeat(usual, before)+unusual+strings.Repeat(usual, after)))
			}
		}
	}
}

func TestKnownShapesNeedNoDecoder(t *testing.T) {
	const turn = "cpu,host=a v=1.5,n=2i 1\nmem free=1u,ok=true\ncpu,host=b note=\"x\" 2\n"
	body := []byte(strings.Repeat(turn, 1000))
	allocations := testing.AllocsPerRun(1, func() {
		if series, err := Parse(t.Context(), slices.Clone(body), time.Second, time.Now(), new(Buffer)); err != nil || len(series) != 3 {
			t.Fatal(series, err)
		}
	})
	if allocations > 500 {
		t.Errorf("%v allocations for 3,000 lines of 3 shapes", allocations)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("m,t=a f=1.5,i=2i 1\nm,t=b f=-2e3,i=-3i 1700000000000000000\r\n"))
	f.Add([]byte("m s=\"a\nb\",b=t,u=1u\n# c=\"\nm s=\"\\\"\",b=f,u=2u\n\nm\\ x,a\\==\\  k\\ =\"\""))
	f.Fuzz(checkAgreement)
}

func BenchmarkParse(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 2))
	var body []byte
	for i := range 5000 {
		body = fmt.Appendf(body, "cpu,region=region-%d,host=host-%d usage_user=%g,usage_system=%g,processes=%di %d\n",
			i%9, i%1000, float64(r.IntN(10000))/100, float64(r.IntN(3000))/100, r.IntN(500), int64(1.9e18)+r.Int64N(1e12))
	}
	for name, quickly := range map[string]bool{"matched": true, "decoded": false} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(body)))
			scratch, buffer := slices.Clone(body), new(Buffer)
			for b.Loop() {
				copy(scratch, body)
				if _, err := newParser(scratch, time.Nanosecond, time.Time{}).parse(b.Context(), buffer, quickly); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

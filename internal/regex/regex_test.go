package regex

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const hostPattern = `^https?://(?:www\.)?([^/]+)/.*$`

// agree checks a Matcher against package regexp, and reports whether it has a direct search.
func agree(t *testing.T, pattern, flags string, texts ...string) bool {
	t.Helper()
	m, err := Compile(pattern, flags)
	if err != nil {
		return false
	}
	for _, text := range texts {
		s := []byte(text)
		want := m.general.FindSubmatchIndex(s)
		if got := m.Find(s); !slices.Equal(got, want) || m.Match(s) != (want != nil) {
			t.Fatalf("%q in %q: got %v, want %v", pattern, text, got, want)
		}
		if want != nil && !strings.Contains(text, string(m.Needle())) {
			t.Fatalf("%q matches %q, which lacks the needle %q", pattern, text, m.Needle())
		}
		var all [][]int
		err := m.Each(s, func(at []int) error {
			all = append(all, slices.Clone(at))
			return nil
		})
		if want := m.general.FindAllSubmatchIndex(s, -1); err != nil || !reflect.DeepEqual(all, want) {
			t.Fatalf("all of %q in %q: got %v, %v, want %v", pattern, text, all, err, want)
		}
	}
	return m.direct != nil
}

func TestAgreesWithPackageRegexp(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	var pattern func(depth int) string
	pattern = func(depth int) (p string) {
		for range 1 + r.IntN(3) {
			atom := pick("a", "b", "ab", "é", ".", "[^a]", "[ab]", `\w`, "[^/é]", "/", "^", "$")
			if depth > 0 && r.IntN(3) == 0 {
				atom = pick("(", "(?:") + pattern(depth-1) + pick("", "|", "|"+pattern(depth-1)) + ")"
			}
			p += atom + pick("", "", "", "", "?", "*", "+", "*?", "+?", "??", "{2}", "{1,2}")
		}
		return p
	}
	direct := 0
	for range 4000 {
		texts := make([]string, 8)
		for i := range texts {
			for range r.IntN(9) {
				texts[i] += pick("a", "a", "b", "b", "/", "é", "\n", "A", "日", pick("a", "b", "\xff"))
			}
		}
		if agree(t, pattern(2), pick("s", "s", "s", "m", "is"), texts...) {
			direct++
		}
	}
	if direct < 1000 {
		t.Errorf("only %d patterns had a direct search", direct)
	}
}

func TestGivesUpOnGoingBackWithoutEnd(t *testing.T) {
	pattern, text := strings.Repeat("(.*)a", 12)+"b", strings.Repeat("a", 500)
	if !agree(t, pattern, "s", text, text+"b") {
		t.Error("the pattern has no direct search")
	}
}

func FuzzMatcher(f *testing.F) {
	f.Add(hostPattern, "https://www.example.org/a/b")
	f.Add(`(\d{1,3}\.){3}(\d+)|x*?`, "at 10.0.0.17 é")
	f.Fuzz(func(t *testing.T, pattern, text string) { agree(t, pattern, "s", text) })
}

func BenchmarkFind(b *testing.B) {
	m, _ := Compile(hostPattern, "s")
	s := []byte("https://www.example.org/catalogue/shoes/running?colour=blue&size=43&page=2")
	b.Run("direct", func(b *testing.B) {
		for b.Loop() {
			m.Find(s)
		}
	})
	b.Run("regexp", func(b *testing.B) {
		for b.Loop() {
			m.general.FindSubmatchIndex(s)
		}
	})
}

package fsst

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

// suspects searches texts as one stream of codes, cut at a random place.
func suspects(r *rand.Rand, table *Table, texts [][]byte, needle []byte, foldCase bool) []bool {
	var codes []byte
	var owners []int
	for row, text := range texts {
		for codes = table.Encode(codes, text); len(owners) < len(codes); {
			owners = append(owners, row)
		}
	}
	var s Search
	s.Prepare(table, needle, foldCase)
	rows, cut := make([]bool, len(texts)), r.IntN(len(codes)+1)
	for _, part := range [][2]int{{0, cut}, {cut, len(codes)}} {
		marks := vec.Bitmap{}.None(part[1] - part[0])
		s.Mark(marks, make([]byte, len(codes)), codes[part[0]:part[1]])
		for at := range marks.Ones() {
			rows[owners[part[0]+at]] = true
		}
	}
	return rows
}

func TestASearchMissesNoText(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	kinds := []func(*rand.Rand) []byte{prose, url, noise, bytesOf("ab", 30), bytesOf("abAB\xff\x00", 12)}
	for _, trained := range kinds {
		table := Train(corpus(1, 200, trained))
		for _, searched := range kinds {
			texts := corpus(r.Uint64(), 100, searched)
			for range 20 {
				text := texts[r.IntN(len(texts))]
				needle := text[r.IntN(len(text)+1):]
				if needle = needle[:min(len(needle), 1+r.IntN(12))]; len(needle) == 0 {
					continue
				}
				foldCase := r.IntN(2) == 0 && bytes.IndexFunc(needle, func(c rune) bool { return c >= 0x80 }) < 0
				if foldCase {
					needle = bytes.ToLower(needle)
				}
				for row, suspect := range suspects(r, table, texts, needle, foldCase) {
					if !suspect && (bytes.Contains(texts[row], needle) || foldCase && bytes.Contains(bytes.ToLower(texts[row]), needle)) {
						t.Fatalf("%q is missed in %q", needle, texts[row])
					}
				}
			}
		}
	}
}

func TestASearchClearsTextsWithoutTheNeedle(t *testing.T) {
	texts := [][]byte{[]byte("a banana"), []byte("no ban"), []byte("- Kelvin"), []byte("- \u212aelvin"), []byte("a bandana")}
	table, r := Train(append(texts, bytes.Repeat(bytes.Join(texts, nil), 9))), rand.New(rand.NewPCG(1, 1))
	for needle, want := range map[string][5]bool{"nana": {true}, "kelvin": {2: true, 3: true}} {
		if got := [5]bool(suspects(r, table, texts, []byte(needle), needle == "kelvin")); got != want {
			t.Errorf("the suspects for %q are %v", needle, got)
		}
	}
}

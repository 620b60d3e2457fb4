package fsst

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

var vocabulary = strings.Fields(`the a of and over under beside quietly rarely often promptly slowly northern
	late early spare damaged sealed heavy parcel parcels crates invoice invoices shipment carrier harbour depot
	ledger customs arrive wait depart settle return inspect against along between before after during`)

func prose(r *rand.Rand) []byte {
	var text []byte
	for range 2 + r.IntN(6) {
		text = append(append(text, vocabulary[r.IntN(len(vocabulary))]...), ' ')
	}
	return text
}

func url(r *rand.Rand) []byte {
	word := func() string { return vocabulary[r.IntN(len(vocabulary))] }
	return fmt.Appendf(nil, "https://www.%s.example/%s/%s.html?id=%d", word(), word(), word(), r.IntN(1e6))
}

// bytesOf returns a maker of texts drawn from the given bytes.
func bytesOf(alphabet string, maxLen int) func(*rand.Rand) []byte {
	return func(r *rand.Rand) []byte {
		text := make([]byte, r.IntN(maxLen))
		for i := range text {
			text[i] = alphabet[r.IntN(len(alphabet))]
		}
		return text
	}
}

func noise(r *rand.Rand) []byte {
	text := make([]byte, r.IntN(40))
	for i := range text {
		text[i] = byte(r.Uint32())
	}
	return text
}

func corpus(seed uint64, n int, text func(*rand.Rand) []byte) [][]byte {
	r := rand.New(rand.NewPCG(seed, 1))
	texts := make([][]byte, n)
	for i := range texts {
		texts[i] = text(r)
	}
	return texts
}

// checkRoundTrip decodes texts one by one and end to end, through a stored
// copy of the table.
func checkRoundTrip(t *testing.T, table *Table, texts [][]byte) {
	t.Helper()
	stored, rest, err := Unmarshal(append(table.Marshal(nil), "rest"...))
	if err != nil || string(rest) != "rest" || *stored != *table {
		t.Fatalf("the stored table differs: rest %q, error %v", rest, err)
	}
	var all []byte
	for _, text := range texts {
		codes := table.Encode(nil, text)
		if got, err := stored.Decode([]byte("x"), codes); err != nil || string(got) != "x"+string(text) {
			t.Fatalf("%q came back as %q, %v", text, got, err)
		}
		if all = stored.Encode(all, text); !bytes.HasSuffix(all, codes) {
			t.Fatalf("%q has two encodings", text)
		}
	}
	want := bytes.Join(texts, nil)
	got, err := stored.Decode(make([]byte, 0, len(want)), all)
	if err != nil || !bytes.Equal(got, want) || cap(got) != len(want) {
		t.Fatalf("%d bytes came back as %d in a buffer of %d, %v", len(want), len(got), cap(got), err)
	}
}

func TestTextsComeBackWhateverTheTableWasTrainedOn(t *testing.T) {
	kinds := []func(*rand.Rand) []byte{prose, url, noise, bytesOf("\x00\x00\x00a", 20), bytesOf("\xff\x00", 30), bytesOf("z", 3000)}
	for seed, trained := range kinds {
		for _, size := range []int{0, 1, 30, 3000} {
			table := Train(corpus(uint64(seed), size, trained))
			for _, kind := range kinds {
				checkRoundTrip(t, table, corpus(uint64(size), 100, kind))
			}
		}
	}
}

func TestTrainingIsRepeatable(t *testing.T) {
	first := Train(corpus(1, 2000, url))
	Train(corpus(2, 2000, noise))
	if *first != *Train(corpus(1, 2000, url)) {
		t.Fatal("one sample gave two tables")
	}
}

func TestRepetitiveTextShrinks(t *testing.T) {
	for name, kind := range map[string]func(*rand.Rand) []byte{"prose": prose, "url": url} {
		texts := corpus(1, 8192, kind)
		if codes, size := encodeAll(Train(texts), nil, texts); size < 3*len(codes) {
			t.Errorf("%s: %d bytes became %d, want a third or less", name, size, len(codes))
		}
	}
}

// Stored codes are compared with new ones, so the slots may never change.
func TestSlotsAreFixedByTheFormat(t *testing.T) {
	if long, pair := longSlot(0x64636261), pairSlot(0x64636261); long != 4005 || pair != 6 {
		t.Fatalf("slots are %d and %d", long, pair)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for _, src := range []string{"", "\x01", "\x01\x00", "\x01\x09abcdefghi", "\x01\x02a", "\x02\x01\x01aa"} {
		if _, _, err := Unmarshal([]byte(src)); err == nil {
			t.Errorf("table %q was accepted", src)
		}
	}
	table, _, err := Unmarshal([]byte("\x01\x02ab"))
	if err != nil {
		t.Fatal(err)
	}
	for _, codes := range []string{"\x01", "\x00\xff", "\x00\x00\x00\x07\x00\x00\x00\x00\x00"} {
		if _, err := table.Decode(make([]byte, 0, 256), []byte(codes)); err == nil {
			t.Errorf("codes %q were accepted", codes)
		}
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte("a\x00\x00,a\x00\x00,a\x00\x00,a\x00\x00"), []byte("a\x00"))
	f.Fuzz(func(t *testing.T, sample, text []byte) {
		texts := bytes.Split(sample, []byte(","))
		checkRoundTrip(t, Train(texts), append(texts, text))
	})
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\x02\x02\x03abcde\x00\x01\xff!\x00\x00\x00\x00\x01\x01\x01\x01"))
	f.Fuzz(func(t *testing.T, src []byte) {
		table, codes, err := Unmarshal(src)
		if err != nil {
			return
		}
		tight, tightErr := table.Decode(nil, codes)
		roomy, roomyErr := table.Decode(make([]byte, 0, maxLength*len(codes)+groupRoom), codes)
		if !bytes.Equal(tight, roomy) || (tightErr == nil) != (roomyErr == nil) {
			t.Fatalf("got %q, %v and %q, %v", tight, tightErr, roomy, roomyErr)
		}
		checkRoundTrip(t, table, [][]byte{tight})
	})
}

func encodeAll(table *Table, dst []byte, texts [][]byte) (codes []byte, size int) {
	for _, text := range texts {
		dst = table.Encode(dst, text)
		size += len(text)
	}
	return dst, size
}

func BenchmarkProse(b *testing.B) { benchmarkTexts(b, corpus(1, 8192, prose)) }
func BenchmarkURLs(b *testing.B)  { benchmarkTexts(b, corpus(1, 8192, url)) }

func benchmarkTexts(b *testing.B, texts [][]byte) {
	table := Train(texts)
	codes, size := encodeAll(table, nil, texts)
	b.Run("train", func(b *testing.B) {
		for b.Loop() {
			Train(texts)
		}
		b.ReportMetric(float64(size)/float64(len(codes)), "ratio")
	})
	b.Run("encode", func(b *testing.B) {
		b.SetBytes(int64(size))
		for b.Loop() {
			codes, _ = encodeAll(table, codes[:0], texts)
		}
	})
	b.Run("decode", func(b *testing.B) {
		b.SetBytes(int64(size))
		out := make([]byte, 0, size)
		for b.Loop() {
			if _, err := table.Decode(out, codes); err != nil {
				b.Fatal(err)
			}
		}
	})
}

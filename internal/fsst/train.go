package fsst

import (
	"cmp"
	"slices"
	"sync"
)

const (
	// SampleBytes is how much text Train reads. More gains under 2%.
	SampleBytes = 24 << 10

	// pieceBytes keeps one long text from filling the sample.
	pieceBytes = 512

	// A token is a symbol's code, or 256 plus an escaped byte.
	tokens = 512

	// byteBonus favours symbols of one byte, which save an escape each and
	// keep decoding on its fast path.
	byteBonus = 4
)

// roundStrides says which pieces each round reads: every eighth at first,
// when symbols are short and any text shows them. Symbols at most double in a
// round. The last round only drops those that longer ones made useless.
var roundStrides = [...]int{8, 4, 3, 2, 1, 1}

// Train builds a table for texts like those of sample. It reads about
// SampleBytes, spread over the sample, and depends on nothing else.
func Train(sample [][]byte) *Table {
	tr := trainers.Get().(*trainer)
	table := emptyTable
	tr.pick(sample)
	for round, stride := range roundStrides {
		if len(tr.pieces) < 16*stride {
			stride = 1
		}
		for i := 0; i < len(tr.pieces); i += stride {
			tr.count(&table, tr.pieces[i])
		}
		tr.rank(&table, round < len(roundStrides)-1)
		table = emptyTable
		for _, c := range tr.candidates {
			if table.add(c.symbol) && table.count == maxSymbols {
				break
			}
		}
	}
	clear(tr.pieces)
	trainers.Put(tr)
	return &table
}

var trainers = sync.Pool{New: func() any { return &trainer{places: map[symbol]int{}} }}

// A trainer holds one Train's counters, which are zero between rounds.
type trainer struct {
	pieces     [][]byte
	codes      []byte
	singles    [tokens]uint16
	pairs      [tokens * tokens]uint16
	seenPairs  []uint32
	places     map[symbol]int // in candidates
	candidates []candidate
}

// A candidate's gain is the number of bytes of the sample that it covers.
type candidate struct {
	symbol
	gain int
}

// pick cuts the sample into pieces and keeps about SampleBytes of them.
func (tr *trainer) pick(sample [][]byte) {
	var total, passed, taken int64
	for _, text := range sample {
		total += int64(len(text))
	}
	tr.pieces = tr.pieces[:0]
	for _, text := range sample {
		for piece := range slices.Chunk(text, pieceBytes) {
			if taken*total <= passed*SampleBytes {
				tr.pieces = append(tr.pieces, piece)
				taken += int64(len(piece))
			}
			passed += int64(len(piece))
		}
	}
}

// count encodes text and counts its tokens and their neighbours. A symbol
// also counts as its first byte, so that it can be cut another way next round.
func (tr *trainer) count(t *Table, text []byte) {
	tr.codes = t.Encode(tr.codes[:0], text)
	previous := -1
	for i := 0; i < len(tr.codes); i++ {
		token := int(tr.codes[i])
		if token == escape {
			i++
			token = 256 + int(tr.codes[i])
		} else if t.lengths[token] > 1 {
			tr.note(previous, 256+int(byte(t.words[token])))
		}
		tr.note(previous, token)
		previous = token
	}
}

func (tr *trainer) note(previous, token int) {
	tr.singles[token]++
	if previous < 0 {
		return
	}
	pair := previous*tokens + token
	if tr.pairs[pair] == 0 {
		tr.seenPairs = append(tr.seenPairs, uint32(pair))
	}
	tr.pairs[pair]++
}

// rank turns the counts into candidates, best first: the tokens themselves
// and, if join is set, each pair as one symbol.
func (tr *trainer) rank(t *Table, join bool) {
	clear(tr.places)
	tr.candidates = tr.candidates[:0]
	for token, n := range tr.singles {
		if n > 0 {
			tr.propose(t.tokenSymbol(token), int(n))
		}
	}
	for _, pair := range tr.seenPairs {
		if n := tr.pairs[pair]; join && n > 2 {
			if first := t.tokenSymbol(int(pair / tokens)); first.length < maxLength {
				tr.propose(first.followedBy(t.tokenSymbol(int(pair%tokens))), int(n))
			}
		}
		tr.pairs[pair] = 0
	}
	clear(tr.singles[:])
	tr.seenPairs = tr.seenPairs[:0]
	slices.SortFunc(tr.candidates, func(a, b candidate) int {
		if a.gain != b.gain {
			return b.gain - a.gain
		}
		return cmp.Or(cmp.Compare(a.word, b.word), cmp.Compare(a.length, b.length))
	})
}

func (tr *trainer) propose(s symbol, count int) {
	gain := count * int(s.length)
	if s.length == 1 {
		gain *= byteBonus
	}
	if place, ok := tr.places[s]; ok {
		tr.candidates[place].gain += gain
		return
	}
	tr.places[s] = len(tr.candidates)
	tr.candidates = append(tr.candidates, candidate{s, gain})
}

func (t *Table) tokenSymbol(token int) symbol {
	if token >= 256 {
		return symbol{uint64(token - 256), 1}
	}
	return symbol{t.words[token], uint(t.lengths[token])}
}

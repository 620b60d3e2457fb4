package compaction

import (
	"context"
	"slices"
	"sort"

	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

const (
	// samplesPerPart puts a cut within about a percent of where it should be.
	samplesPerPart = 1024
	// maxStride keeps the error small when there are hundreds of pieces.
	maxStride = 256
)

// A sample is some rows of a range, by piece and then by row. Rows order by
// key, then piece, then row, so no two tie and a cut may fall among equal keys.
type sample struct {
	keys   []sorting.Key
	rows   []int32
	pieces []int32
	// weights is the size of the stretch of rows that each one stands for.
	weights []float32
	starts  []int // where each piece's rows begin, and the last ends
}

// cut divides r into at most parts ranges of about equal size. Each has fewer stored rows than r.
func (m *merge) cut(ctx context.Context, r *keyRange, parts int) ([][]Piece, error) {
	lease := m.Memory.Lease()
	defer lease.Release()
	// A row of the sample takes no more than it does in a merge, and the sample a quarter of a merge.
	stride := max(min(r.rows/parts/samplesPerPart, maxStride), min(int(4*r.size[byMemory]), r.rows/parts/2), 1)
	if err := lease.Resize(int64(r.size[byMemory] * m.scale.memory / float64(stride))); err != nil {
		return nil, err
	}
	s, err := m.sample(ctx, r, stride)
	if err != nil {
		return nil, err
	}
	order, _, err := new(sorting.Sorter).Sort(ctx, s.keys, len(s.rows))
	if err != nil {
		return nil, err
	}
	splitters := s.splitters(order, parts)
	ranks := make([]int32, len(order))
	for rank, i := range order {
		ranks[i] = int32(rank)
	}
	shares := make([][]share, len(r.pieces))
	err = m.Workers.Each(ctx, len(r.pieces), func(ctx context.Context, _, piece int) (err error) {
		search := pieceSearch{merge: m, sample: s, ranks: ranks, piece: piece, whole: r.pieces[piece]}
		shares[piece], err = search.split(ctx, splitters)
		return err
	})
	cut := make([][]Piece, len(splitters)+1)
	for i, p := range r.pieces {
		for _, share := range shares[i] {
			p.To = share.end
			cut[share.part], p.From = append(cut[share.part], p), share.end
		}
	}
	return cut, err
}

// sample takes the middle row of each stretch of stride rows, deleted or not.
func (m *merge) sample(ctx context.Context, r *keyRange, stride int) (*sample, error) {
	s := &sample{starts: []int{0}}
	bound := slices.Index(r.size[:], r.size.fill())
	for i, p := range r.pieces {
		for stretch := p; stretch.From < p.To; stretch.From += stride {
			stretch.To = min(stretch.From+stride, p.To)
			s.rows, s.pieces = append(s.rows, int32(stretch.From+stretch.To)/2), append(s.pieces, int32(i))
			s.weights = append(s.weights, float32(stretch.size()[bound]))
		}
		s.starts = append(s.starts, len(s.rows))
	}
	s.keys = make([]sorting.Key, len(m.keys))
	return s, m.Workers.Each(ctx, len(m.keys), func(ctx context.Context, _, key int) error {
		var values sorting.Column
		var in pieceReader
		values.Reset(m.keys[key].Type)
		for i, p := range r.pieces {
			if err := in.read(ctx, &values, p, m.keys[key], onlyRows(s.rows[s.starts[i]:s.starts[i+1]])); err != nil {
				return err
			}
		}
		s.keys[key].Values = values.Values()
		return nil
	})
}

// splitters returns the rows of s with which the parts after the first begin.
func (s *sample) splitters(order []int32, parts int) []int {
	var total, before float64
	for _, weight := range s.weights {
		total += float64(weight)
	}
	var splitters []int
	for rank, i := range order {
		weight := float64(s.weights[i])
		due := before+weight/2 >= total*float64(len(splitters)+1)/float64(parts)
		if rank > 0 && len(splitters) < parts-1 && (due || splitters == nil && rank == len(order)-1) {
			splitters = append(splitters, int(i))
		}
		before += weight
	}
	return splitters
}

// A pieceSearch finds where splitters fall in one piece.
type pieceSearch struct {
	merge  *merge
	sample *sample
	ranks  []int32 // of each row of the sample
	piece  int
	whole  Piece

	// The keys of the rows between two of the sample.
	window Piece
	keys   []*vec.Vector
	in     pieceReader
}

// A share is the rows of a piece, up to end, that go to one part.
type share struct{ part, end int }

// split returns the shares that have rows. A load of long values has thousands
// of short pieces, and each reaches few of the parts.
func (p *pieceSearch) split(ctx context.Context, splitters []int) (shares []share, err error) {
	for part, from := 0, p.whole.From; from < p.whole.To; part++ {
		end := p.whole.To
		if part < len(splitters) {
			if end, err = p.firstFrom(ctx, splitters[part]); err != nil {
				return nil, err
			}
		}
		if end > from {
			shares, from = append(shares, share{part, end}), end
		}
	}
	return shares, nil
}

// firstFrom returns the first row of the piece that is not below the splitter.
func (p *pieceSearch) firstFrom(ctx context.Context, splitter int) (int, error) {
	s := p.sample
	from, to := s.starts[p.piece], s.starts[p.piece+1]
	next, _ := slices.BinarySearch(p.ranks[from:to], p.ranks[splitter])
	window := p.whole
	if next > 0 {
		window.From = int(s.rows[from+next-1]) + 1
	}
	if from+next < to {
		window.To = int(s.rows[from+next])
	}
	if err := p.load(ctx, window); err != nil {
		return 0, err
	}
	return window.From + sort.Search(window.To-window.From, func(row int) bool {
		for i, key := range p.keys {
			if c := vec.CompareRows(key, row, s.keys[i].Values, splitter); c != 0 {
				return c > 0
			}
		}
		return p.piece > int(s.pieces[splitter])
	}), nil
}

func (p *pieceSearch) load(ctx context.Context, window Piece) error {
	if window == p.window {
		return nil
	}
	p.window, p.keys = window, p.keys[:0]
	for _, key := range p.merge.keys {
		values := vec.New(key.Type)
		if err := p.in.read(ctx, values, window, key, allRows); err != nil {
			return err
		}
		p.keys = append(p.keys, values)
	}
	return nil
}

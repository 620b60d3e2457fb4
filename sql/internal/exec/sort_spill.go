package exec

import (
	"context"
	"slices"
	"sort"
	"sync"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/spill"
	"github.com/steledb/stele/internal/vec"
)

const (
	// A range reads a few chunks of every run, so chunksPerRun is about how many
	// runs can be merged. But each chunk has a key in memory, and costs a read.
	chunksPerRun  = 1024
	minChunkBytes = 8 << 10
	// A range is at least minRangeChunks chunks long, and rangeChunksPerRun for
	// each run, since it also reads a chunk of each run that it mostly drops.
	minRangeChunks    = 16
	rangeChunksPerRun = 2
)

// sortedRuns is a sort that does not fit in memory: sorted runs on disk, in chunks.
//
// They are not merged a row at a time. The chunks' first rows, in order, cut
// the keys into ranges that fit in memory, and each range is a morsel that a
// worker reads and sorts. Equal keys go by run and then by place in it, so that
// no range is long however many rows tie.
type sortedRuns struct {
	run   *run
	types []vec.Type
	order ordering

	mu    sync.Mutex
	runs  [][]chunk
	heads *vec.Batch // the first key of each chunk, run after run
	lease mem.Lease
}

// A chunk is a stretch of a run.
type chunk struct {
	spill.Extent
	run  int
	head int // its row of heads
	rank int // its place among all chunks, by first row
}

// keys returns the sort keys of rows, and their ordering.
func (s *sortedRuns) keys(out, rows *vec.Batch) (*vec.Batch, ordering) {
	positions, order := make([]int, len(s.order)), slices.Clone(s.order)
	for i := range order {
		positions[i], order[i].position = order[i].position, i
	}
	return pick(out, rows, positions), order
}

// add sorts some rows and writes them as a run.
func (s *sortedRuns) add(ctx context.Context, batches []*vec.Batch) error {
	rows, err := joinBatches(ctx, batches, s.types)
	if err != nil {
		return err
	}
	order, err := s.order.sort(ctx, new(sorting.Sorter), rows)
	if err != nil {
		return err
	}
	var (
		codec  spill.Codec
		part   vec.Batch
		chunks []chunk
		firsts []int32
	)
	count := min(chunksPerRun, int(rows.MemorySize()/minChunkBytes)+1)
	for stretch := range slices.Chunk(order, min(rows.Rows/count+1, vec.BatchRows)) {
		part.Gather(rows, stretch)
		extent, err := codec.Write(&s.run.spilled, &part)
		if err != nil {
			return err
		}
		chunks, firsts = append(chunks, chunk{Extent: extent}), append(firsts, stretch[0])
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	part.Gather(rows, firsts)
	return s.record(chunks, &part)
}

func (s *sortedRuns) record(chunks []chunk, firstRows *vec.Batch) error {
	const bytesPerChunk = 64
	heads, _ := s.keys(new(vec.Batch), firstRows)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.heads == nil {
		s.heads, s.lease = vec.NewBatch(heads.Types()...), s.run.Memory.Lease()
	}
	for i := range chunks {
		chunks[i].run, chunks[i].head = len(s.runs), s.heads.Rows+i
	}
	s.runs = append(s.runs, chunks)
	s.heads.Append(heads)
	return s.lease.Resize(s.heads.MemorySize() + bytesPerChunk*int64(s.heads.Rows))
}

// feed follows the last add, and returns all the rows in order.
func (s *sortedRuns) feed(ctx context.Context) (feed, error) {
	_, byHeads := s.keys(new(vec.Batch), vec.NewBatch(s.types...))
	ranked, err := byHeads.sort(ctx, new(sorting.Sorter), s.heads)
	if err != nil {
		return feed{}, err
	}
	var chunks []*chunk
	for _, run := range s.runs {
		for i := range run {
			chunks = append(chunks, &run[i])
		}
	}
	step := max(minRangeChunks, rangeChunksPerRun*len(s.runs))
	var bounds []*chunk
	for rank, head := range ranked {
		if chunks[head].rank = rank; rank%step == 0 {
			bounds = append(bounds, chunks[head])
		}
	}
	bounds = append(bounds, &chunk{rank: len(ranked)})
	return feedOf(newTaskSource(len(bounds)-1, func() task {
		r := &rangeReader{sortedRuns: s, rows: vec.NewBatch(s.types...), lease: s.run.Memory.Lease()}
		return func(ctx context.Context, morsel int, emit func(*vec.Batch) error) error {
			if err := r.load(ctx, bounds[morsel], bounds[morsel+1]); err != nil {
				return err
			}
			return r.emit(ctx, emit)
		}
	})), nil
}

// A rangeReader is one worker's state in reading ranges.
type rangeReader struct {
	*sortedRuns
	rows             *vec.Batch
	lease            mem.Lease
	codec            spill.Codec
	sorter           sorting.Sorter
	read, part, keys vec.Batch
}

// load reads the rows from the first of one chunk up to the first of another.
func (r *rangeReader) load(ctx context.Context, from, to *chunk) error {
	r.rows.Clear()
	for _, run := range r.runs {
		first := max(sort.Search(len(run), func(i int) bool { return run[i].rank > from.rank })-1, 0)
		for i := first; i < len(run) && run[i].rank < to.rank; i++ {
			if err := r.codec.Read(&r.run.spilled, run[i].Extent, &r.read); err != nil {
				return err
			}
			r.part.Slice(&r.read, r.rowsBefore(&run[i], from), r.rowsBefore(&run[i], to))
			r.rows.Append(&r.part)
		}
		if err := r.lease.Resize(r.rows.MemorySize() + int64(r.rows.Rows)*sorting.BytesPerRow); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// rowsBefore returns how many rows of c, which has just been read, come before the first of bound.
func (r *rangeReader) rowsBefore(c, bound *chunk) int {
	switch {
	case bound.rank <= c.rank:
		return 0
	case bound.rank == r.heads.Rows:
		return r.read.Rows
	}
	keys, order := r.sortedRuns.keys(&r.keys, &r.read)
	return sort.Search(keys.Rows, func(row int) bool {
		sign := order.compare(keys, row, r.heads, bound.head)
		return sign > 0 || sign == 0 && c.run > bound.run
	})
}

func (r *rangeReader) emit(ctx context.Context, emit func(*vec.Batch) error) error {
	order, err := r.order.sort(ctx, &r.sorter, r.rows)
	if err != nil {
		return err
	}
	for stretch := range slices.Chunk(order, vec.BatchRows) {
		r.part.Gather(r.rows, stretch)
		if err := emit(&r.part); err != nil {
			return err
		}
	}
	return nil
}

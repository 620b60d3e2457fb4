package flow

import (
	"context"

	"github.com/steledb/stele/internal/vec"
)

// morselRows is large enough to hide the cost of a claim, and small enough
// that workers finish together.
const morselRows = 8 * vec.BatchRows

// FromBatches returns a Source of rows already in memory. The batches may be
// of any length, and must not change while it is read.
func FromBatches(batches ...*vec.Batch) Source {
	src := new(batchSource)
	for _, batch := range batches {
		for from := 0; from < batch.Rows; from += morselRows {
			src.spans = append(src.spans, span{batch, from, min(from+morselRows, batch.Rows)})
		}
	}
	src.queue = NewQueue(len(src.spans))
	return src
}

type span struct {
	batch    *vec.Batch
	from, to int
}

type batchSource struct {
	spans []span
	queue *Queue
}

func (s *batchSource) Morsels() int      { return len(s.spans) }
func (s *batchSource) NewReader() Reader { return &batchReader{src: s} }

type batchReader struct {
	src    *batchSource
	morsel int
	out    vec.Batch
}

func (r *batchReader) Claim(context.Context) (morsel int, ok bool, err error) {
	r.morsel, ok = r.src.queue.Take()
	return r.morsel, ok, nil
}

func (r *batchReader) Read(_ context.Context, emit func(*vec.Batch) error) error {
	s := r.src.spans[r.morsel]
	for from := s.from; from < s.to; from += vec.BatchRows {
		r.out.Slice(s.batch, from, min(from+vec.BatchRows, s.to))
		if err := emit(&r.out); err != nil {
			return err
		}
	}
	return nil
}

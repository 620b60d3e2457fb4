package input

import (
	"context"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
)

// InOrder returns src with its errors in row order: a reader that meets a bad
// row waits for the morsels before its own, and reports the earliest failure.
// So the error does not depend on the number of workers or on their pace.
//
// src must report what is wrong with a morsel from Read, not from Claim.
func InOrder(src flow.Source) flow.Source {
	return &orderedSource{Source: src, finished: map[int]bool{}, moved: make(chan struct{})}
}

type orderedSource struct {
	flow.Source

	mu       sync.Mutex
	next     int          // every morsel below it is finished
	finished map[int]bool // the finished morsels above next
	moved    chan struct{}
	failedAt int
	failure  error
}

func (s *orderedSource) NewReader() flow.Reader {
	return &orderedReader{src: s, inner: s.Source.NewReader()}
}

func (s *orderedSource) finish(morsel int, failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if failure != nil && (s.failure == nil || morsel < s.failedAt) {
		s.failedAt, s.failure = morsel, failure
	}
	for s.finished[morsel] = true; s.finished[s.next]; s.next++ {
		delete(s.finished, s.next)
	}
	close(s.moved)
	s.moved = make(chan struct{})
}

// firstFailure waits until no morsel can fail before the earliest that has.
func (s *orderedSource) firstFailure(ctx context.Context) error {
	for {
		s.mu.Lock()
		settled, failure, moved := s.next > s.failedAt, s.failure, s.moved
		s.mu.Unlock()
		if settled {
			return failure
		}
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

type orderedReader struct {
	src    *orderedSource
	inner  flow.Reader
	morsel int
}

func (r *orderedReader) Claim(ctx context.Context) (morsel int, ok bool, err error) {
	r.morsel, ok, err = r.inner.Claim(ctx)
	return r.morsel, ok, err
}

func (r *orderedReader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	var refusal error
	failure := r.inner.Read(ctx, func(batch *vec.Batch) error {
		refusal = emit(batch)
		return refusal
	})
	if failure == nil || refusal != nil {
		// What the consumer says, which may be only "enough", is not about the file.
		r.src.finish(r.morsel, nil)
		return refusal
	}
	r.src.finish(r.morsel, failure)
	return r.src.firstFailure(ctx)
}

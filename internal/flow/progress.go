package flow

import (
	"context"
	"sync/atomic"

	"github.com/steledb/stele/internal/vec"
)

// A Progress counts what a running statement has read from its tables, files
// and series, for another goroutine to show. Its zero value is ready.
type Progress struct{ rows, done, total atomic.Int64 }

type progressKey struct{}

// WithProgress returns a context whose statements count in p.
func WithProgress(ctx context.Context, p *Progress) context.Context {
	return context.WithValue(ctx, progressKey{}, p)
}

// Read returns the rows so far, and their share of the sources opened so far.
// The share falls when another opens, and passes 1 if one outgrows its estimate.
func (p *Progress) Read() (rows int64, share float64) {
	return p.rows.Load(), float64(p.done.Load()) / float64(max(p.total.Load(), 1))
}

// Watch returns src, counted in ctx's Progress if it has one. rowsOf gives a
// morsel's rows before any filter; nil counts the rows that src emits.
func Watch(ctx context.Context, src Source, morsels int, rowsOf func(morsel int) int) Source {
	p, _ := ctx.Value(progressKey{}).(*Progress)
	if p == nil {
		return src
	}
	p.total.Add(int64(morsels))
	return &watchedSource{src, p, rowsOf}
}

type watchedSource struct {
	Source
	progress *Progress
	rowsOf   func(morsel int) int
}

func (s *watchedSource) NewReader() Reader {
	return &watchedReader{Reader: s.Source.NewReader(), src: s}
}

type watchedReader struct {
	Reader
	src    *watchedSource
	morsel int
}

func (r *watchedReader) Claim(ctx context.Context) (morsel int, ok bool, err error) {
	r.morsel, ok, err = r.Reader.Claim(ctx)
	return r.morsel, ok, err
}

func (r *watchedReader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	p := r.src.progress
	defer p.done.Add(1)
	if r.src.rowsOf != nil {
		defer p.rows.Add(int64(r.src.rowsOf(r.morsel)))
		return r.Reader.Read(ctx, emit)
	}
	return r.Reader.Read(ctx, func(batch *vec.Batch) error {
		p.rows.Add(int64(batch.Rows))
		return emit(batch)
	})
}

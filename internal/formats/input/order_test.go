package input

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
)

// A reversed source finishes its later morsels first, and fails from one on.
type reversed struct {
	queue    *flow.Queue
	failFrom int
}

type reversedReader struct {
	reversed
	morsel int
}

func (s reversed) Morsels() int           { return 8 }
func (s reversed) NewReader() flow.Reader { return &reversedReader{reversed: s} }

func (r *reversedReader) Claim(context.Context) (morsel int, ok bool, err error) {
	r.morsel, ok = r.queue.Take()
	return r.morsel, ok, nil
}

func (r *reversedReader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Duration(10-r.morsel) * time.Second):
	}
	if r.morsel >= r.failFrom {
		return fmt.Errorf("morsel %d", r.morsel)
	}
	return emit(&vec.Batch{Rows: 1})
}

type refusingSink struct{ err error }

func (s refusingSink) NewWriter() (flow.Writer, error)             { return s, nil }
func (s refusingSink) Push(context.Context, int, *vec.Batch) error { return s.err }
func (s refusingSink) Finish(context.Context) error                { return nil }

func TestFirstErrorWinsWithAnyWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		enough := errors.New("enough")
		for workers := flow.Workers(1); workers <= 8; workers++ {
			err := flow.Run(t.Context(), workers, InOrder(reversed{flow.NewQueue(8), 2}), refusingSink{})
			if fmt.Sprint(err) != "morsel 2" {
				t.Errorf("%d workers: got %v", workers, err)
			}
			err = flow.Run(t.Context(), workers, InOrder(reversed{flow.NewQueue(8), 2}), refusingSink{enough})
			if !errors.Is(err, enough) {
				t.Errorf("%d workers and a sink that stops early: got %v", workers, err)
			}
		}
	})
}

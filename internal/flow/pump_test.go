package flow

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// tally is a sink, and all its writers.
type tally struct {
	mu       sync.Mutex
	rows     map[int]int // by morsel
	writers  int
	finished int
	result   error
}

func (s *tally) NewWriter() (Writer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writers++
	return s, nil
}

func (s *tally) Push(_ context.Context, morsel int, batch *vec.Batch) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rows[morsel] += batch.Rows
	return s.result
}

func (s *tally) Finish(context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.finished++
	return nil
}

func morsels(n int) Part { return Ready(FromBatches(&vec.Batch{Rows: n * morselRows})) }

func TestPumpNumbersMorselsAcrossStepsAndParts(t *testing.T) {
	sink := &tally{rows: map[int]int{}}
	pump := NewPump(3, sink, morsels(10), morsels(0), morsels(5))
	if more, err := pump.Move(t.Context(), 4); !more || err != nil || len(sink.rows) != 4 {
		t.Fatalf("a step of 4 moved %d morsels; more %v, error %v", len(sink.rows), more, err)
	}
	if err := pump.Drain(t.Context()); err != nil {
		t.Fatal(err)
	}
	for morsel := range 15 {
		if sink.rows[morsel] != morselRows {
			t.Errorf("morsel %d has %d rows", morsel, sink.rows[morsel])
		}
	}
	if sink.writers != 3 || sink.finished != 3 {
		t.Errorf("%d writers, %d finished", sink.writers, sink.finished)
	}
}

func TestEnoughSkipsOnlyTheRestOfAMorsel(t *testing.T) {
	sink := &tally{rows: map[int]int{}, result: ErrEnough}
	if err := NewPump(1, sink, morsels(2)).Drain(t.Context()); err != nil || sink.rows[0] != vec.BatchRows || sink.rows[1] != vec.BatchRows {
		t.Errorf("rows %v, error %v", sink.rows, err)
	}
}

func TestAFailureOrPanicEndsAllWorkers(t *testing.T) {
	sink := &tally{rows: map[int]int{}, result: errors.New("full")}
	if err := NewPump(4, sink, morsels(100)).Drain(t.Context()); !errors.Is(err, sink.result) || sink.finished != 0 {
		t.Errorf("error %v, %d writers finished", err, sink.finished)
	}
	for _, workers := range []Workers{1, 4} {
		err := workers.Each(t.Context(), 100, func(context.Context, int, int) error { panic("bug") })
		if !errors.Is(err, fault.ErrInternal) {
			t.Errorf("%d workers: error %v", workers, err)
		}
	}
}

package exec

import (
	"context"
	"maps"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// openRecursive keeps all the rounds' rows, so that memory_limit ends a recursion
// that has no end. Under a LIMIT it runs only the rounds that are asked for.
func (r *run) openRecursive(ctx context.Context, n *rel.Recursive, h hints) (feed, error) {
	for _, shared := range r.steadySources(n.Step) {
		if _, err := r.openShared(ctx, shared); err != nil {
			return feed{}, err
		}
	}
	rs := &rounds{Recursive: n, env: r.Env, shared: maps.Clone(r.shared), latest: map[*rel.Recursion][]*vec.Batch{}, lease: r.Memory.Lease()}
	maps.Copy(rs.latest, r.latest)
	if n.Distinct {
		rs.seen = group.NewTable(rel.Types(n.Cols))
	}
	if h.mayStop {
		return feedOf(&roundReader{next: func() ([]*vec.Batch, error) { return rs.next(ctx) }, morsel: -1}), nil
	}
	var all []*vec.Batch
	for {
		batches, err := rs.next(ctx)
		if err != nil || len(batches) == 0 {
			return feedOfBatches(all...), err
		}
		all, rs.kept = append(all, batches...), rs.kept+heldByAll(batches)
	}
}

// steadySources returns the readers of the shared sources under step that are the same in every round.
func (r *run) steadySources(step rel.Node) (steady []*rel.Shared) {
	needs := map[*rel.SharedSource][]*rel.Recursion{}
	// awaited returns the recursions that n reads, and that are neither in it nor under way.
	var awaited func(n rel.Node) []*rel.Recursion
	awaited = func(n rel.Node) (found []*rel.Recursion) {
		for _, input := range n.Inputs() {
			found = append(found, awaited(input)...)
		}
		switch n := n.(type) {
		case *rel.LastRound:
			if r.latest[n.Recursion] == nil {
				return []*rel.Recursion{n.Recursion}
			}
		case *rel.Recursive:
			return slices.DeleteFunc(found, func(other *rel.Recursion) bool { return other == n.Recursion })
		case *rel.Shared:
			if _, known := needs[n.Source]; !known {
				if needs[n.Source] = slices.Compact(awaited(n.Source.Input)); len(needs[n.Source]) == 0 {
					steady = append(steady, n)
				}
			}
			return slices.Clone(needs[n.Source])
		}
		return found
	}
	awaited(step)
	return steady
}

// rounds is a recursion under way. Each round is a run of its own, so that what
// its joins and groupings hold is given back.
type rounds struct {
	*rel.Recursive
	env    *Env
	shared map[*rel.SharedSource][]*vec.Batch
	latest map[*rel.Recursion][]*vec.Batch
	seen   *group.Table // under Distinct
	kept   int64        // bytes of earlier rounds that are still held
	lease  mem.Lease
}

// next runs a round and returns its rows. After a round without any, it must not be called.
func (rs *rounds) next(ctx context.Context) ([]*vec.Batch, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	node := rs.Step
	if rs.latest[rs.Recursion] == nil {
		node = rs.Start
	}
	batches, err := rs.collect(ctx, node)
	if err != nil {
		return nil, err
	}
	size := rs.kept
	if rs.seen != nil {
		if batches, err = rs.unseen(ctx, batches); err != nil {
			return nil, err
		}
		size += rs.seen.MemorySize()
	}
	rs.latest[rs.Recursion] = batches
	return batches, rs.lease.Resize(size + heldByAll(batches))
}

func (rs *rounds) collect(ctx context.Context, node rel.Node) ([]*vec.Batch, error) {
	env := *rs.env
	env.Memory = env.Memory.NewPart()
	defer env.Memory.Close()
	round := &run{Env: &env, shared: maps.Clone(rs.shared), latest: rs.latest}
	defer round.close()
	rows := newCollector(env.Memory)
	if err := round.drainNode(ctx, node, hints{}, rows); err != nil {
		return nil, err
	}
	return rows.batches(), nil
}

// unseen returns the rows of batches that no round has yielded, once each.
func (rs *rounds) unseen(ctx context.Context, batches []*vec.Batch) (fresh []*vec.Batch, err error) {
	var rows []int32
	for _, batch := range batches {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if rows, err = appendUnseen(rows[:0], rs.seen, batch.Cols, batch.Rows); err != nil {
			return nil, err
		}
		if len(rows) > 0 {
			kept := new(vec.Batch)
			kept.Gather(batch, rows)
			fresh = append(fresh, kept)
		}
	}
	return fresh, nil
}

func heldByAll(batches []*vec.Batch) (size int64) {
	for _, batch := range batches {
		size += heldBy(batch)
	}
	return size
}

// A roundReader is a source for one reader, itself, whose morsels are the batches of each round.
type roundReader struct {
	next    func() ([]*vec.Batch, error)
	batches []*vec.Batch // the claimed one, and the rest of its round
	morsel  int
	done    bool
}

func (r *roundReader) Morsels() int           { return 1 }
func (r *roundReader) NewReader() flow.Reader { return r }

func (r *roundReader) Claim(ctx context.Context) (morsel int, ok bool, err error) {
	if r.batches = r.batches[min(len(r.batches), 1):]; len(r.batches) == 0 && !r.done {
		err = flow.Rest(ctx, func() (err error) {
			r.batches, err = r.next()
			return err
		})
	}
	r.morsel++
	r.done = err != nil || len(r.batches) == 0
	return r.morsel, !r.done, err
}

func (r *roundReader) Read(_ context.Context, emit func(*vec.Batch) error) error {
	return emit(r.batches[0])
}

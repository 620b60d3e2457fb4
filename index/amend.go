package index

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

const (
	// A piece is built anew if the rows left are at most rebuildFactor times those deleted.
	rebuildFactor = 3
	// A new segment takes in those before it while each is at most foldFactor
	// times its size, so a piece has O(log n) and a row is rewritten O(log n) times.
	foldFactor = 2
	// The fewest rows that are always taken in, and the most that ever are.
	minFold, maxFold, maxHurriedFold = 16, 16 * tablet.BlockRows, vec.BatchRows
)

var errNoRoom = errors.New("the groups do not fit in memory")

// Amend returns what becomes of m's pieces when rows, which are live and not
// all that it has, are deleted. It reads no tablet but m and its segments. A
// piece that cannot be kept exact is dropped.
func (k *Keeper) Amend(ctx context.Context, m *tablet.Meta, rows *tablet.DeleteLog) (*tablet.Amendment, error) {
	all := new(tablet.Amendment)
	for _, x := range k.Table.Indexes {
		if !m.HasPiece(x.ID) {
			continue
		}
		a, err := k.amendPiece(ctx, x, m, rows)
		if err != nil {
			return nil, k.abandon(ctx, all.Added, fmt.Errorf("aggregating index %q: %w", x.Name, err))
		}
		all.Struck, all.Dropped, all.Added = append(all.Struck, a.Struck...), append(all.Dropped, a.Dropped...), append(all.Added, a.Added...)
	}
	return all, nil
}

func (k *Keeper) amendPiece(ctx context.Context, x *schema.Index, m *tablet.Meta, rows *tablet.DeleteLog) (*tablet.Amendment, error) {
	rebuild := m.LiveRows()-rows.Len() <= rebuildFactor*rows.Len()
	if !rebuild {
		a, err := k.subtract(ctx, x, m, rows)
		if !isUnfit(err) && !errors.Is(err, errNoRoom) {
			return a, err
		}
		rebuild = !k.Hurried
	}
	a := new(tablet.Amendment)
	for _, s := range m.Segments {
		if s.Index == x.ID {
			a.Dropped = append(a.Dropped, s.Rows.ID)
		}
	}
	if rebuild {
		var err error
		if a.Added, err = k.Build(ctx, x, m.WithDeletes(m.Deletes.Union(rows))); !isUnfit(err) {
			return a, err
		}
	}
	return a, nil
}

func (k *Keeper) subtract(ctx context.Context, x *schema.Index, m *tablet.Meta, rows *tablet.DeleteLog) (*tablet.Amendment, error) {
	parts, err := Parts(x)
	if err != nil {
		return nil, err
	}
	a := new(tablet.Amendment)
	for _, p := range parts {
		s := &subtraction{Keeper: k, part: p, tablet: m, rows: rows, lease: k.Memory.Lease()}
		err := s.run(ctx, a)
		if s.lease.Release(); err != nil {
			return nil, k.abandon(ctx, a.Added, err)
		}
	}
	return a, nil
}

// A subtraction takes deleted rows out of one part of a piece. It strikes the
// rows of their groups from the segments, and writes those groups again.
type subtraction struct {
	*Keeper
	part   *Part
	tablet *tablet.Meta
	rows   *tablet.DeleteLog
	lease  mem.Lease

	// lost is the deleted rows, grouped, and finder knows those groups.
	lost   *vec.Batch
	finder *group.Finder
}

func (s *subtraction) run(ctx context.Context, a *tablet.Amendment) error {
	if err := s.groupDeleted(ctx); err != nil {
		return err
	}
	segments := slices.Collect(s.tablet.Part(s.part.Index.ID, s.part.Number))
	held, struck, err := s.lookUp(ctx, s.part, segments, s.finder, s.lost)
	if err != nil {
		return err
	}
	groups, err := s.correct(ctx, held)
	if err != nil {
		return err
	}
	if err := s.fold(ctx, segments, struck, groups, a); err != nil || groups.Rows == 0 {
		return err
	}
	return s.write(ctx, s.part, groups, &a.Added)
}

func (s *subtraction) groupDeleted(ctx context.Context) error {
	// The groups are held as lost, as stored, as corrected and as written.
	const copies = 4
	c, err := openCursor(ctx, s.Store, s.Table, s.tablet)
	if err != nil {
		return err
	}
	c.only = s.rows
	s.lost, s.finder, err = tallyAll(ctx, s.part, c, s.rows.Len(), func(size int64) error {
		if s.lease.Resize(copies*size) != nil {
			return errNoRoom
		}
		return nil
	})
	return err
}

// tallyAll groups the rows of c, of which there are so many, and tells hold the memory that takes.
func tallyAll(ctx context.Context, p *Part, c *cursor, rows int, hold func(int64) error) (*vec.Batch, *group.Finder, error) {
	inputs, t := newEvaluation(slices.Concat(p.Keys, p.arguments())), newTally(p)
	t.groups.Expect(rows)
	err := c.eachBlock(ctx, unknown, func() error {
		in, err := c.evaluate(ctx, inputs)
		if err != nil {
			return err
		}
		if err := t.addRows(in); err != nil {
			return err
		}
		return hold(t.memorySize())
	})
	if err != nil {
		return nil, nil, err
	}
	groups, err := t.finish(ctx)
	return groups, t.groups.NewFinder(), err
}

// lookUp returns the measures that segments hold for each of groups, and the
// rows of each segment that they came from.
func (k *Keeper) lookUp(ctx context.Context, p *Part, segments []*tablet.Meta, finder *group.Finder, groups *vec.Batch) ([]*vec.Vector, []*tablet.DeleteLog, error) {
	columns := p.storedColumns()
	s := newSeeker(columns[:len(p.Keys)], finder, groups, vec.Bitmap(nil).All(groups.Rows))
	held, measures := newStates(p), newEvaluation(columns[len(p.Keys):])
	found := make([]*tablet.DeleteLog, len(segments))
	for i, m := range segments {
		if s.cond.judge(&Zone{Table: p.Table, Tablet: m}) == None {
			continue
		}
		c, err := openCursor(ctx, k.Store, p.Table, m)
		if err != nil {
			return nil, nil, err
		}
		var numbers []vec.Row
		err = s.each(ctx, c, func(rows *group.Rows) error {
			for row := range c.keep.Ones() {
				numbers = append(numbers, vec.Row(c.Block*tablet.BlockRows+row))
			}
			stored, err := c.decode(ctx, measures.columns)
			if err != nil {
				return err
			}
			return held.merge(rows, stored.Cols)
		})
		if err != nil {
			return nil, nil, err
		}
		found[i] = tablet.NewDeleteLog(numbers)
	}
	merged, err := held.stored(ctx, groups.Rows)
	return merged, found, err
}

// correct returns the groups that keep any rows, with what is left of held.
func (s *subtraction) correct(ctx context.Context, held []*vec.Vector) (*vec.Batch, error) {
	keys, n := len(s.part.Keys), s.lost.Rows
	lost, alive := s.lost.Cols[keys:], vec.Bitmap(nil).None(n)
	for i, m := range s.part.Measures {
		if m.Func != "count" {
			continue
		}
		for id, count := range lost[i].Words {
			if held[i].Words[id] -= count; held[i].Words[id] < 0 {
				return nil, fmt.Errorf("%w: it counts fewer rows than tablet %s has; drop it and create it again", fault.ErrCorrupt, s.tablet.ID)
			}
		}
	}
	for id, count := range held[0].Words {
		if count > 0 {
			alive.Set(id)
		}
	}
	stale := staleness{groups: vec.Bitmap(nil).None(n)}
	for i, m := range s.part.Measures {
		switch {
		case m.Func == "count":
		case m.Func == "sum" && !isFloatSum(m) && m.Arg.Type.Kind != vec.Interval:
			if err := subtractSums(held[i], lost[i], held[s.part.countOf(m)]); err != nil {
				return nil, err
			}
		default:
			stale.note(i, m, held[i], lost[i], alive)
		}
	}
	if err := s.recompute(ctx, stale, held); err != nil {
		return nil, err
	}
	var kept vec.Batch
	kept.Filter(&vec.Batch{Cols: slices.Concat(s.lost.Cols[:keys], held), Rows: n}, alive)
	groups := vec.NewBatch(s.part.Table.Types()...)
	groups.Append(&kept)
	return groups, nil
}

// countOf returns the position of the count that goes with a sum.
func (p *Part) countOf(sum schema.Measure) int {
	return slices.IndexFunc(p.Measures, schema.Measure{Func: "count", Arg: sum.Arg}.Equal)
}

// subtractSums takes lost from sums. Where counts says that no value is left, the sum is NULL.
func subtractSums(sums, lost, counts *vec.Vector) error {
	for id := range sums.Words {
		left, ok := sums.Digits(id).Add(lost.Digits(id).Neg())
		if !ok || !left.Fits(vec.MaxPrecision) {
			return unfit(fmt.Errorf("overflow: a sum does not fit %s", sums.Type))
		}
		if sums.SetDigits(id, left); counts.Words[id] == 0 {
			sums.SetNull(id)
		}
	}
	return nil
}

// staleness is the measures, and the groups, that only the tablet's rows can tell.
type staleness struct {
	measures []int
	groups   vec.Bitmap
}

// note adds the groups that lost their extreme, or any term of a sum that is not exact.
func (s *staleness) note(position int, m schema.Measure, held, lost *vec.Vector, alive vec.Bitmap) {
	for id := range alive.Ones() {
		if lost.IsNull(id) || m.Func != "sum" && vec.CompareRows(held, id, lost, id) != 0 {
			continue
		}
		if s.groups.Set(id); len(s.measures) == 0 || s.measures[len(s.measures)-1] != position {
			s.measures = append(s.measures, position)
		}
	}
}

// recompute replaces what is stale in held by what the tablet's remaining rows give.
func (s *subtraction) recompute(ctx context.Context, stale staleness, held []*vec.Vector) error {
	if stale.measures == nil {
		return nil
	}
	some := &Part{Index: s.part.Index}
	for _, i := range stale.measures {
		some.Measures, some.calls = append(some.Measures, s.part.Measures[i]), append(some.calls, s.part.calls[i])
	}
	c, err := openCursor(ctx, s.Store, s.Table, s.tablet.WithDeletes(s.tablet.Deletes.Union(s.rows)))
	if err != nil {
		return err
	}
	fresh, arguments := newStates(some), newEvaluation(some.arguments())
	err = newSeeker(s.part.Keys, s.finder, s.lost, stale.groups).each(ctx, c, func(rows *group.Rows) error {
		in, err := c.evaluate(ctx, arguments)
		if err != nil {
			return err
		}
		return fresh.add(rows, in.Cols)
	})
	if err != nil {
		return err
	}
	values, err := fresh.stored(ctx, s.lost.Rows)
	if err != nil {
		return err
	}
	for at, i := range stale.measures {
		held[i] = choose(held[i], values[at], stale.groups)
	}
	return nil
}

// choose returns the rows of b that useB marks, and those of a elsewhere.
func choose(a, b *vec.Vector, useB vec.Bitmap) *vec.Vector {
	both, rows := vec.New(a.Type), make([]int32, a.Len())
	both.Append(a)
	both.Append(b)
	for i := range rows {
		if rows[i] = int32(i); useB.Get(i) {
			rows[i] += int32(len(rows))
		}
	}
	chosen := new(vec.Vector)
	chosen.Gather(both, rows)
	return chosen
}

// fold strikes rows from segments, and moves what is left of the latest into groups.
func (s *subtraction) fold(ctx context.Context, segments []*tablet.Meta, struck []*tablet.DeleteLog, groups *vec.Batch, a *tablet.Amendment) error {
	most, folding := maxFold, groups.Rows > 0
	if s.Hurried {
		most = maxHurriedFold
	}
	for i, m := range slices.Backward(segments) {
		left := m.LiveRows() - struck[i].Len()
		if left > 0 {
			folding = folding && left <= max(minFold, foldFactor*groups.Rows) && groups.Rows+left <= most
		}
		if left > 0 && !folding {
			if struck[i] != nil {
				a.Struck = append(a.Struck, tablet.Strike{Segment: m.ID, Rows: struck[i]})
			}
			continue
		}
		if a.Dropped = append(a.Dropped, m.ID); left == 0 {
			continue
		}
		c, err := openCursor(ctx, s.Store, s.part.Table, m.WithDeletes(m.Deletes.Union(struck[i])))
		if err != nil {
			return err
		}
		err = c.all(ctx, newEvaluation(s.part.storedColumns()).columns, func(rows *vec.Batch) error {
			groups.Append(rows)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

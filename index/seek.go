package index

import (
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

const (
	// maxSetGroups is the most groups whose keys are worth sorting into sets:
	// more than that meet nearly every block.
	maxSetGroups = 4096
	// maxRangePasses is the most ranges worth a pass each over packed values.
	maxRangePasses = 4
)

// A seeker finds the rows of a tablet that belong to some groups. It rules out
// what it can by bounds, then by encoded values, and looks up only the rest.
type seeker struct {
	keys   *evaluation
	finder *group.Finder
	groups int
	wanted vec.Bitmap // of the groups
	cond   allOf
	sieves []*sieve

	found, mask, extra vec.Bitmap
	ids                []int32
	rows               group.Rows
}

// A sieve is the values of a column that a wanted row may have.
type sieve struct {
	*columnIn
	ranges [][2]int64
	// entries marks those of dictionary that are in the set.
	dictionary *vec.Vector
	entries    vec.Bitmap
}

// newSeeker takes the expressions that give a row's keys, and the groups that
// finder knows, whose first columns are their keys.
func newSeeker(keys []*expr.Expr, finder *group.Finder, groups *vec.Batch, wanted vec.Bitmap) *seeker {
	s := &seeker{keys: newEvaluation(keys), finder: finder, groups: groups.Rows, wanted: wanted}
	if wanted.Count() > maxSetGroups {
		return s
	}
	for i, key := range keys {
		cond := valueIn(key, setOfRows(groups.Cols[i], wanted))
		s.cond = append(s.cond, cond)
		if in, ok := cond.(*columnIn); ok && !in.set.HasNull() {
			sv := &sieve{columnIn: in}
			if !key.Type.IsBytes() && !key.Type.MayBeWide() && len(in.set.edges) <= 2*maxRangePasses {
				sv.ranges = in.set.WordRanges()
			}
			s.sieves = append(s.sieves, sv)
		}
	}
	return s
}

func setOfRows(values *vec.Vector, rows vec.Bitmap) Set {
	var points [][2]vec.Value
	null := false
	for row := range rows.Ones() {
		if v := values.Value(row); v.Null {
			null = true
		} else {
			points = append(points, [2]vec.Value{v, v})
		}
	}
	return Ranges(points).WithNull(null)
}

// each stops at each block of c that has wanted rows, which c.keep then marks,
// and gives visit their groups.
func (s *seeker) each(ctx context.Context, c *cursor, visit func(*group.Rows) error) error {
	return c.eachBlock(ctx, s.cond, func() error {
		for _, sv := range s.sieves {
			if err := s.sift(ctx, c, sv); err != nil || !c.keep.Any() {
				return err
			}
		}
		keys, err := c.evaluate(ctx, s.keys)
		if err != nil {
			return err
		}
		s.found, s.ids = s.found.None(keys.Rows), s.ids[:0]
		for row, id := range s.finder.Find(keys.Cols, keys.Rows) {
			if id >= 0 && s.wanted.Get(int(id)) {
				s.found.Set(row)
				s.ids = append(s.ids, id)
			}
		}
		if len(s.ids) == 0 {
			return nil
		}
		c.keep.Narrow(s.found)
		s.rows.Assign(s.ids, s.groups)
		return visit(&s.rows)
	})
}

// sift clears rows of c.keep that sv rules out, where that needs no decoding.
func (s *seeker) sift(ctx context.Context, c *cursor, sv *sieve) error {
	block, err := c.load(ctx, sv.column)
	if block == nil {
		return err
	}
	rows := c.Rows()
	s.mask, s.extra = s.mask.None(rows), s.extra.Sized(rows)
	if dictionary := block.Dictionary(); dictionary != nil && sv.ranges == nil {
		block.MatchCodes(s.mask, 0, rows, sv.entriesOf(dictionary))
		c.keep.And(s.mask)
		return nil
	}
	for _, span := range sv.ranges {
		if !block.Between(s.extra, 0, rows, span[0], span[1]) {
			return nil
		}
		s.mask.Or(s.extra)
	}
	if len(sv.ranges) > 0 {
		c.keep.And(s.mask)
	}
	return nil
}

func (sv *sieve) entriesOf(dictionary *vec.Vector) vec.Bitmap {
	if sv.dictionary == dictionary {
		return sv.entries
	}
	sv.dictionary, sv.entries = dictionary, sv.set.MarkEntries(sv.entries, dictionary)
	return sv.entries
}

package expr

import (
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A truth is a BOOLEAN for each row: TRUE, NULL, or in neither bitmap and FALSE.
type truth struct {
	yes  vec.Bitmap
	null vec.Bitmap // may be nil
}

// spreading makes a vector of a node that computes bitmaps.
type spreading struct {
	node *node
	out  vec.Vector
}

func (s *spreading) produce(f *frame) (*vec.Vector, error) {
	t, err := s.node.test(f)
	if err != nil {
		return nil, err
	}
	s.out.Reset(vec.BooleanType, f.rows)
	for i := range s.out.Words {
		s.out.Words[i] = int64(t.yes[uint(i)/64] >> (uint(i) % 64) & 1)
	}
	s.out.Nulls = t.null
	s.out.SetBounds(0, 1)
	return &s.out, nil
}

// A junction is AND, or OR if any is set.
type junction struct {
	any      bool
	branches []branch
	open     vec.Bitmap // the rows that no argument has decided
	unknown  vec.Bitmap
	truth
}

func (j *junction) decide(f *frame) (*truth, error) {
	j.open, j.unknown, j.null = j.open.All(f.rows), j.unknown.None(f.rows), nil
	for i := 0; i < len(j.branches) && j.open.Any(); i++ {
		t, err := j.branches[i].test(f, j.open)
		switch {
		case err != nil:
			return nil, err
		case j.any:
			j.open.AndNot(t.yes)
		case t.null == nil:
			j.open.And(t.yes)
		default:
			for w := range j.open {
				j.open[w] &= t.yes[w] | t.null[w]
			}
		}
		j.unknown.Or(t.null)
	}
	if j.unknown.And(j.open); j.unknown.Any() {
		j.null = j.unknown
	}
	if j.yes = j.open; j.any {
		j.yes.Not(f.rows)
	} else {
		j.yes.AndNot(j.null)
	}
	return &j.truth, nil
}

type negation struct {
	arg *node
	truth
}

func (n *negation) decide(f *frame) (*truth, error) {
	t, err := n.arg.test(f)
	if err != nil {
		return nil, err
	}
	n.yes, n.null = n.yes.All(f.rows), t.null
	n.yes.AndNot(t.yes)
	n.yes.AndNot(t.null)
	return &n.truth, nil
}

type nullTest struct {
	arg *node
	truth
}

func (n *nullTest) decide(f *frame) (*truth, error) {
	v, err := n.arg.value(f)
	if err != nil {
		return nil, err
	}
	n.yes = nullsOf(n.yes, v, f.rows)
	return &n.truth, nil
}

// nullsOf returns the NULLs of v, which has n rows in any form, in dst's memory.
func nullsOf(dst vec.Bitmap, v *vec.Vector, n int) vec.Bitmap {
	dst = dst.None(n)
	if !v.IsConst() {
		dst.Or(v.Nulls)
	} else if v.IsNull(0) {
		dst.Not(n)
	}
	return dst
}

// sameness is IS NOT DISTINCT FROM.
type sameness struct {
	equal *matching
	a, b  nullTest
	truth
}

func (s *sameness) decide(f *frame) (*truth, error) {
	var parts [3]*truth
	for i, d := range [...]decider{s.equal, &s.a, &s.b} {
		var err error
		if parts[i], err = d.decide(f); err != nil {
			return nil, err
		}
	}
	s.yes = append(s.yes[:0], parts[1].yes...)
	s.yes.And(parts[2].yes)
	s.yes.Or(parts[0].yes)
	return &s.truth, nil
}

// A matcher writes a bit for each row of its longest argument. Arguments are
// flat, or one word that stands for all rows. It ignores NULLs and cannot fail.
type matcher func(mask vec.Bitmap, args []*vec.Vector)

func matchTrue(mask vec.Bitmap, args []*vec.Vector) { simd.Between(mask, args[0].Words, 1, 1) }

// matching is to a matcher what application is to a kernel.
type matching struct {
	nodes    []*node
	match    matcher
	variable int

	args, inputs [2]*vec.Vector
	scratch      *[2]vec.Vector
	nulls        nullUnion
	dictionary   dictionaryWatch
	entries      vec.Bitmap // those of the dictionary that match
	truth
}

func newMatching(nodes []*node, match matcher) *matching {
	return &matching{nodes: nodes, match: match, variable: soleVariable(nodes)}
}

func (m *matching) decide(f *frame) (*truth, error) {
	args := m.args[:len(m.nodes)]
	constant, null, err := values(f, m.nodes, args)
	if err != nil {
		return nil, err
	}
	m.yes, m.null = m.yes.Sized(f.rows), m.nulls.of(args)
	switch {
	case null:
		m.nulls.buffer = m.nulls.buffer.All(f.rows)
		m.null = m.nulls.buffer
	case constant:
		m.match(m.yes[:1], args)
		matched := m.yes.Get(0)
		if clear(m.yes); matched {
			m.yes.Not(f.rows)
		}
	case m.variable >= 0 && args[m.variable].Dict != nil && m.matchDictionary(args):
	default:
		m.matchRows(args)
	}
	if null {
		clear(m.yes)
	}
	m.yes.AndNot(m.null)
	return &m.truth, nil
}

func (m *matching) matchRows(args []*vec.Vector) {
	for i, arg := range args {
		if m.inputs[i] = arg; arg.Dict != nil {
			if m.scratch == nil {
				m.scratch = new([2]vec.Vector)
			}
			m.inputs[i] = arg.Flat(&m.scratch[i])
		}
	}
	m.match(m.yes, m.inputs[:len(args)])
}

func (m *matching) matchDictionary(args []*vec.Vector) bool {
	arg := args[m.variable]
	if m.dictionary.due(arg.Dict, len(arg.Words), arg.Type.IsBytes()) {
		m.inputs = m.args
		m.inputs[m.variable] = arg.Dict
		m.entries = m.entries.Sized(len(arg.Dict.Words))
		m.match(m.entries, m.inputs[:len(args)])
	}
	if m.dictionary.done {
		simd.InSet(m.yes, arg.Words, m.entries, 0)
	}
	return m.dictionary.done
}

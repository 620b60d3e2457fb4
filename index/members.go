package index

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// analyzeMembers bounds IN with a list too long to be made a Set.
func analyzeMembers(e *expr.Expr, want bool) condition {
	subject, m := e.Args[0], e.Members
	if !Orderable(subject.Type) {
		return unknown
	}
	exact := judgedBy(subject, memberSet{m, want})
	if !want {
		return exact
	}
	// Only a Set narrows the range of keys.
	return allOf{valueIn(subject, Ranges([][2]vec.Value{{m.Value(0), m.Value(m.Len() - 1)}})), exact}
}

// A memberSet is the values that are members or, unless inside is set, those that are not. NULL is in neither.
type memberSet struct {
	members *expr.Members
	inside  bool
}

func (s memberSet) Judge(stats *tablet.Stats, rows int) Verdict {
	if stats.Nulls == rows {
		return None
	}
	switch verdict := s.judgeBounds(stats); {
	case verdict == Some:
		return Some
	case (verdict == All) != s.inside:
		return None
	case stats.Nulls > 0:
		return Some
	}
	return All
}

// judgeBounds says how many of the values between the bounds are members.
func (s memberSet) judgeBounds(stats *tablet.Stats) Verdict {
	m := s.members
	first := m.Rank(stats.Min)
	switch {
	case first == m.Len():
		return None
	case stats.NoMax:
		return Some
	case m.Value(first).Compare(stats.Max) > 0:
		return None
	case stats.Min.Compare(stats.Max) == 0:
		return All
	}
	return Some
}

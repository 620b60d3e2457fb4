package bind

import (
	"slices"

	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A source is part of a FROM: its rows and the names by which they go.
type source struct {
	node    rel.Node
	columns []column
}

func sourceOf(table string, node rel.Node) source { return source{node, named(table, node.Columns())} }

// from binds a FROM list. Its subqueries see the columns of s, which is outside the SELECT.
func (s *scope) from(refs []parse.TableRef) source {
	if refs == nil {
		return source{node: rel.OneRow()}
	}
	all := s.source(refs[0], nil)
	for _, ref := range refs[1:] {
		next := s.source(ref, all.columns)
		all = source{s.join(ref.At(), rel.Inner, all.node, next.node, nil), s.sideBySide(ref.At(), all.columns, next.columns)}
	}
	return all
}

// source binds ref. What is LATERAL in it also sees the columns before it.
func (s *scope) source(ref parse.TableRef, before []column) source {
	s.spend(ref.At(), 1)
	switch ref := ref.(type) {
	case *parse.Table:
		return s.tableSource(ref.TableName)
	case *parse.Derived:
		if !ref.Lateral {
			before = nil
		}
		return sourceOf("", s.inner(before).query(ref.Query).node)
	case *parse.TableFunc:
		return s.functionSource(ref.Name, s.inner(before).tableFunc(ref))
	case *parse.Aliased:
		return s.aliased(ref, before)
	default:
		return s.joined(ref.(*parse.Join), before)
	}
}

func (s *scope) aliased(ref *parse.Aliased, before []column) source {
	src := s.source(ref.Ref, before)
	src.columns = slices.DeleteFunc(src.columns, func(c column) bool { return c.merged })
	for i := range src.columns {
		src.columns[i].table = ref.Text
	}
	// A function of one value gives its alias to the column too.
	if f, ok := ref.Ref.(*parse.TableFunc); ok && f.Name == seriesName {
		src.columns[0].Name = ref.Text
	}
	return s.rename(src, ref.Columns)
}

// rename gives names to the first columns of src.
func (b *binder) rename(src source, names []parse.Name) source {
	shown := slices.DeleteFunc(rel.UpTo(len(src.columns)), func(i int) bool { return src.columns[i].hidden })
	if len(names) > len(shown) {
		b.failf(names[len(shown)].Pos, "there are %d names for %d columns", len(names), len(shown))
	}
	for i, name := range names {
		src.columns[shown[i]].Name = name.Text
	}
	return src
}

// sideBySide returns the columns of two sources, which may not share a table's name.
func (b *binder) sideBySide(pos parse.Pos, left, right []column) []column {
	for i, c := range right {
		if c.table != "" && (i == 0 || c.table != right[i-1].table) && hasTable(left, parse.Name{Text: c.table}) {
			b.failf(pos, "table name %q is used twice; give one an alias", c.table)
		}
	}
	return slices.Concat(left, right)
}

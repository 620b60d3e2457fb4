package sql

import (
	"cmp"
	"encoding/binary"
	"iter"
	"maps"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
)

const (
	// A series costs a program with an expression for each of the table's
	// columns, which fewer than smallSeries rows do not repay.
	smallSeries = 64
	// maxJoinedValues bounds a joined series once it is as wide as its table.
	maxJoinedValues = 1 << 18
)

// An input is how a column is given: as a tag or not, and in which type.
type input struct {
	isTag bool
	typ   vec.Type
}

// A union is series that fill their table alike but for the columns that they leave NULL.
type union struct {
	members []*Series
	rows    int
}

// joinSmall yields all, the series of table, but makes one of many small ones,
// with NULLs for the keys that a line lacks.
func joinSmall(table *schema.Table, positions map[string]int, all []*Series) iter.Seq[*Series] {
	if len(all) == 1 {
		return slices.Values(all)
	}
	return func(yield func(*Series) bool) {
		mostRows := min(vec.BatchRows, maxJoinedValues/len(table.Columns))
		usual, byKey := map[int]input{}, map[string]*union{}
		var unions []*union
		for _, s := range all {
			if s.Rows.Rows >= smallSeries {
				unions = append(unions, &union{members: []*Series{s}})
				continue
			}
			key := unionKey(table, positions, usual, s)
			u := byKey[key]
			if u == nil || u.rows+s.Rows.Rows > mostRows {
				u = new(union)
				byKey[key], unions = u, append(unions, u)
			}
			u.members, u.rows = append(u.members, s), u.rows+s.Rows.Rows
		}
		for _, u := range unions {
			if !yield(u.series(positions)) {
				return
			}
		}
	}
}

// unionKey names what s must have in common with a series that it is joined to:
// the columns for which leaving out is not NULL, and those that it gives in
// another way than usual has for them, which is the first way seen.
func unionKey(table *schema.Table, positions map[string]int, usual map[int]input, s *Series) string {
	var key []byte
	for i, name := range s.Names {
		at, given := positions[schema.Fold(name)], input{i < s.Tags, s.Rows.Cols[i].Type}
		first, seen := usual[at]
		if !seen {
			first, usual[at] = given, given
		}
		if column := &table.Columns[at]; given != first || column.NotNull || column.Default.Expr != nil {
			key = binary.AppendUvarint(key, uint64(at))
			if key = append(key, byte(given.typ.Kind), 0); given.isTag {
				key[len(key)-1] = 1
			}
		}
	}
	return string(key)
}

func (u *union) series(positions map[string]int) *Series {
	if len(u.members) == 1 {
		return u.members[0]
	}
	type column struct {
		name   string
		order  int // tags, then the others, each as in the table
		values *vec.Vector
	}
	columns := map[int]column{}
	joined := &Series{Table: u.members[0].Table, Rows: &vec.Batch{Rows: u.rows}}
	for _, s := range u.members {
		for i, name := range s.Names {
			at, from := positions[schema.Fold(name)], s.Rows.Cols[i]
			c, ok := columns[at]
			if !ok {
				c = column{name, len(positions) + at, allNull(from.Type, u.rows)}
				if i < s.Tags {
					c.order = at
					joined.Tags++
				}
				columns[at] = c
			}
			for row := range s.Lines {
				c.values.Nulls.Clear(len(joined.Lines) + row)
				c.values.SetValue(len(joined.Lines)+row, from.Value(row))
			}
		}
		joined.Lines = append(joined.Lines, s.Lines...)
	}
	for _, c := range slices.SortedFunc(maps.Values(columns), func(a, b column) int { return cmp.Compare(a.order, b.order) }) {
		joined.Names, joined.Rows.Cols = append(joined.Names, c.name), append(joined.Rows.Cols, c.values)
	}
	return joined
}

func allNull(t vec.Type, rows int) *vec.Vector {
	v := new(vec.Vector)
	v.Reset(t, rows)
	clear(v.Words)
	v.MakeNullable().SetRange(0, rows)
	return v
}

package parse

// A Query is a SELECT, VALUES or set operation with the clauses that wrap it.
type Query struct {
	body
	Pos
	With          []CTE
	Rows          Rows
	OrderBy       []OrderItem
	Limit, Offset Expr
	// WithTies also keeps the rows that tie with the last one of Limit.
	WithTies bool
}

// Bare reports whether q has no clause but its Rows.
func (q *Query) Bare() bool {
	return q.With == nil && q.OrderBy == nil && q.Limit == nil && q.Offset == nil
}

// A CTE is one query of a WITH.
type CTE struct {
	Name            Name
	Columns         []Name
	Query           *Query
	Materialized    bool
	NotMaterialized bool
	// Recursive is set under WITH RECURSIVE if Query reads a table of this name.
	Recursive bool
}

// An OrderItem is one key of an ORDER BY, with the default for NULLs filled in.
type OrderItem struct {
	Expr                   Expr
	Descending, NullsFirst bool
}

// Rows is a *Select, *Values, *SetOp or *Query.
type Rows interface{ At() Pos }

// A Select is one SELECT up to its WINDOW clause.
type Select struct {
	Pos
	Distinct   bool
	DistinctOn []Expr
	Items      []Item
	From       []TableRef
	Where      Expr
	GroupBy    []Expr
	// Grouped is set by any GROUP BY, even of no keys.
	Grouped bool
	// DistinctSets is GROUP BY DISTINCT, which drops repeated grouping sets.
	DistinctSets bool
	Having       Expr
	Windows      []NamedWindow
}

// An Item is one entry of a select list. Alias.Text is empty if it has none.
type Item struct {
	Expr  Expr
	Alias Name
}

// A NamedWindow is one entry of a WINDOW clause.
type NamedWindow struct {
	Name   Name
	Window *Window
}

// Values has rows of one length.
type Values struct {
	Pos
	Rows List[[]Expr]
}

// A SetOp applies Op, which is "UNION", "INTERSECT" or "EXCEPT", to two or more Arms from the left.
type SetOp struct {
	Pos
	Op   string
	All  bool
	Arms []Rows
}

// A TableRef is a *Table, *Derived, *TableFunc, *Join or *Aliased.
type TableRef interface{ At() Pos }

// A Table names a table, a view or a query of a WITH.
type Table struct{ TableName }

// A Derived is a subquery in FROM.
type Derived struct {
	Pos
	Query   *Query
	Lateral bool
}

// A TableFunc is a function in FROM.
type TableFunc struct {
	Pos
	Name    string
	Args    []Expr
	Options []Option
}

// An Aliased gives a new name to Ref, and to its first columns.
type Aliased struct {
	Name
	Ref     TableRef
	Columns []Name
}

// A Join has at most one of On, Using and Natural; with none it is a cross join.
type Join struct {
	Pos
	Kind        JoinKind
	Left, Right TableRef
	On          Expr
	Using       []Name
	Natural     bool
}

// A JoinKind says which side's unmatched rows a Join keeps.
type JoinKind uint8

// The kinds of join.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	RightJoin
	FullJoin
)

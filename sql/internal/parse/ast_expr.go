package parse

// An Expr is a pointer to one of the structs in this file that embed Pos.
type Expr interface{ At() Pos }

// A Literal is NULL, TRUE, FALSE, a number with its sign, or a string without its quotes.
type Literal struct {
	Pos
	Kind LiteralKind
	Text string
}

// A LiteralKind says how a Literal was written.
type LiteralKind uint8

// The kinds of literal.
const (
	Null LiteralKind = iota
	True
	False
	Number
	String
)

// A Column is a reference to a column. Table.Text is empty if it is not qualified.
type Column struct {
	Pos
	Table TableName
	Name  Name
}

// A Star is * or t.* in a select list.
type Star struct {
	Pos
	Table TableName
}

// A Param is $n or ?. Index counts from 0.
type Param struct {
	Pos
	Index int
}

// A Default is DEFAULT in VALUES or SET.
type Default struct{ Pos }

// An Operator is arithmetic, matching or other syntax that stands for the scalar function Name.
type Operator struct {
	Pos
	Name string
	Args []Expr
}

// A Logic is a chain of AND, or of OR.
type Logic struct {
	Pos
	Or   bool
	Args List[Expr]
}

// A Not is NOT, also that of NOT IN, IS NOT NULL and the like.
type Not struct {
	Pos
	Arg Expr
}

// A Compare has an Op of = <> < <= > >= or Same.
type Compare struct {
	Pos
	Op          string
	Left, Right Expr
}

// Same is the Op of IS NOT DISTINCT FROM.
const Same = "IS NOT DISTINCT FROM"

// An Is tests for Null, True or False.
type Is struct {
	Pos
	Arg  Expr
	What LiteralKind
}

// A Between is BETWEEN [SYMMETRIC].
type Between struct {
	Pos
	Arg, Low, High Expr
	Symmetric      bool
}

// An In is IN with a list.
type In struct {
	Pos
	Arg  Expr
	List List[Expr]
}

// A Case has a nil Operand if its Whens are conditions, and may have a nil Else.
type Case struct {
	Pos
	Operand      Expr
	Whens, Thens []Expr
	Else         Expr
}

// A Cast is CAST, :: or a typed literal.
type Cast struct {
	Pos
	Arg  Expr
	Type TypeName
}

// A TypeName has a lower-case Name whose words are parted by single spaces.
type TypeName struct {
	Pos
	Name string
	Args []int
}

// A Row is two or more values in parentheses, or in GROUP BY none.
type Row struct {
	Pos
	Items []Expr
}

// A Subquery is a query used as a value.
type Subquery struct {
	Pos
	Query *Query
}

// An Exists is EXISTS.
type Exists struct {
	Pos
	Query *Query
}

// An Any is Left Op ANY (Query). IN is = ANY, and ALL is NOT of the opposite ANY.
type Any struct {
	Pos
	Op    string
	Left  Expr
	Query *Query
}

// An AnyOf is Left Op ANY (ARRAY[Items]). Op is a comparison, "like" or "ilike"; Negated turns each test around.
type AnyOf struct {
	Pos
	Op      string
	Negated bool
	Left    Expr
	Items   List[Expr]
}

// A Call is a call of a scalar, aggregate or window function by its lower-case Name.
type Call struct {
	Pos
	Name        string
	Args        []Expr
	Star        bool
	Distinct    bool
	OrderBy     []OrderItem
	WithinGroup bool // OrderBy was given as WITHIN GROUP
	Filter      Expr
	Over        *Window
}

// A Window is what follows OVER. Base, if it has Text, names a window that it extends.
type Window struct {
	Pos
	Base        Name
	PartitionBy []Expr
	OrderBy     []OrderItem
	Frame       *Frame
}

// A Frame has a Unit of "rows", "range" or "groups".
type Frame struct {
	Pos
	Unit       string
	Start, End FrameBound
}

// A FrameBound is CURRENT ROW if Side is 0, else PRECEDING (-1) or FOLLOWING (1):
// by Offset, or UNBOUNDED if that is nil.
type FrameBound struct {
	Side   int
	Offset Expr
}

// Package expr holds bound scalar expressions: their typing rules, their
// stored form, and their evaluation a vector at a time.
//
// Constructors such as Call and Compare type their operands, add the implicit
// casts and fold constants. A Program or a Predicate then evaluates the tree.
//
// A function is a kernel, which loops over flat vectors, and a line in one of
// the tables that func.go lists. The evaluator does the rest for all of them:
// NULLs, constants, dictionaries, and keeping a kernel that fails on a row
// that does not count from failing the statement.
package expr

import "github.com/steledb/stele/internal/vec"

// A ColumnID names a column. In a table's definition it is the column's id in
// that table; in a plan it is unique among all the statement's columns.
type ColumnID int32

// An Op is the kind of a node. The numbers are stored.
type Op uint8

// The operands of a comparison, IN, and the results of CASE and COALESCE have
// one layout and scale; the constructors add the casts.
const (
	OpConst    Op = iota // Value
	OpColumn             // Column
	OpParam              // Param
	OpCall               // Func(Args...), arithmetic and LIKE among them
	OpCast               // Args[0] as Type
	OpAnd                // two or more Args
	OpOr                 // two or more Args
	OpNot                // Args[0]
	OpIsNull             // Args[0]
	OpEq                 // Args[0] = Args[1]
	OpNe                 // <>
	OpLt                 // <
	OpLe                 // <=
	OpGt                 // >
	OpGe                 // >=
	OpSame               // IS NOT DISTINCT FROM
	OpIn                 // Args[0] IN (Args[1:]...)
	OpCase               // WHEN Args[0] THEN Args[1] ... ELSE the last
	OpCoalesce           // the first of Args that is not NULL
)

// An Expr is a typed expression. It never changes once made, so trees share nodes.
type Expr struct {
	Op     Op
	Type   vec.Type
	Column ColumnID
	Args   []*Expr
	Value  vec.Value
	Param  int // from 0
	Func   *Func
	// Members is set in a call that stands for Args[0] IN a long list of constants.
	Members *Members
}

// Const returns the constant v.
func Const(v vec.Value) *Expr { return &Expr{Op: OpConst, Type: v.Type, Value: v} }

// Column returns a reference to a column of type t.
func Column(id ColumnID, t vec.Type) *Expr { return &Expr{Op: OpColumn, Type: t, Column: id} }

// Param returns a reference to parameter n, counted from 0, of type t.
func Param(n int, t vec.Type) *Expr { return &Expr{Op: OpParam, Type: t, Param: n} }

// IsConst reports whether e is a constant.
func (e *Expr) IsConst() bool { return e.Op == OpConst }

// IsComparison reports whether op is one of =, <>, <, <=, > and >=.
func (op Op) IsComparison() bool { return op >= OpEq && op <= OpGe }

// Mirror returns the comparison that means the same with its operands swapped.
func (op Op) Mirror() Op {
	switch op {
	case OpLt, OpLe:
		return op + OpGt - OpLt
	case OpGt, OpGe:
		return op - (OpGt - OpLt)
	}
	return op
}

// opposites holds for NaN too, since SQL orders it.
var opposites = [...]Op{OpEq: OpNe, OpNe: OpEq, OpLt: OpGe, OpLe: OpGt, OpGt: OpLe, OpGe: OpLt}

func (e *Expr) isNullConst() bool { return e.Op == OpConst && e.Value.Null }

func null(t vec.Type) *Expr { return Const(vec.NullValue(t)) }

func predicate(op Op, args ...*Expr) *Expr { return &Expr{Op: op, Type: vec.BooleanType, Args: args} }

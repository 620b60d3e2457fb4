// Package expr holds bound scalar expressions: their typing rules, their
// stored form, and their evaluation a vector at a time.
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
	Args   []*Expr
	Value  vec.Value
	Column ColumnID
	Param  int // from 0
	Func   *Func
}

// A Func is one form of a scalar function.
type Func struct {
	Name string
}

// Const returns the constant v.
func Const(v vec.Value) *Expr { return &Expr{Op: OpConst, Type: v.Type, Value: v} }

// Column returns a reference to a column of type t.
func Column(id ColumnID, t vec.Type) *Expr { return &Expr{Op: OpColumn, Type: t, Column: id} }

// Param returns a reference to parameter n, counted from 0, of type t.
func Param(n int, t vec.Type) *Expr { return &Expr{Op: OpParam, Type: t, Param: n} }

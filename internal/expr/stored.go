package expr

import (
	"errors"
	"fmt"
	"math"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// The stored form is a version byte, then the tree, parents first:
//
//	node = op, type, then  value | column id | parameter | [function name] count node...
const storedVersion = 1

// maxStoredDepth leaves room for an implicit cast or two at each level of SQL's nesting.
const maxStoredDepth = 4 * fault.MaxNesting

// Encode writes e in its stored form.
func (e *Expr) Encode(w *wire.Writer) {
	w.Byte(storedVersion)
	e.Walk(func(n *Expr) bool {
		w.Byte(byte(n.Op))
		n.Type.Encode(w)
		switch n.Op {
		case OpConst:
			n.Value.Encode(w)
		case OpColumn:
			w.Int(int64(n.Column))
		case OpParam:
			w.Count(n.Param)
		case OpCall:
			w.Text(n.Func.Name)
			w.Count(len(n.Args))
		default:
			w.Count(len(n.Args))
		}
		return true
	})
}

// Decode reads what Encode wrote. It builds the tree through the constructors,
// so that damaged bytes cannot make one that is unsafe to run. If it fails r,
// it returns NULL.
func Decode(r *wire.Reader) *Expr {
	if version := r.Byte(); version != storedVersion {
		r.Failf("an expression has format version %d, and this release reads %d", version, storedVersion)
	}
	e, err := decodeNode(r, maxStoredDepth)
	if err != nil {
		r.Failf("stored expression: %w", err)
		return null(vec.UnknownType)
	}
	return e
}

func decodeNode(r *wire.Reader, depth int) (*Expr, error) {
	op, t := Op(r.Byte()), vec.DecodeType(r)
	if !isValidType(t) || depth == 0 {
		return nil, errors.New("it has an unknown type or is nested too deeply")
	}
	var name string
	switch op {
	case OpConst:
		value := vec.DecodeValue(r, t)
		if counts := isExact(t) || isTime(t) || t.Kind == vec.Boolean; counts && !limitsOf(t).hold(digitsOf(value)) {
			return nil, fmt.Errorf("a constant is out of range for %s", t)
		}
		return Const(value), r.Err()
	case OpColumn:
		return Column(ColumnID(r.Int()), t), r.Err()
	case OpParam:
		return Param(int(r.Uint()&math.MaxInt32), t), r.Err()
	case OpCall:
		name = r.Text()
	}
	var args []*Expr
	for range r.Count() {
		arg, err := decodeNode(r, depth-1)
		if err != nil {
			return nil, err
		}
		args = append(args, arg)
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	e, err := construct(op, t, name, args)
	if err != nil || e.Type == t {
		return e, err
	}
	// Folding can tell a constructor more than it knew the first time, such as the digits of round.
	if !isExact(e.Type) || !isExact(t) {
		return nil, fmt.Errorf("it has type %s, not %s", e.Type, t)
	}
	return castNode(e, t), nil
}

func isValidType(t vec.Type) bool {
	switch {
	case t.Kind == vec.Numeric:
		return t.Precision > 0
	case t.IsTimestamp():
		return t.Precision <= 6 && t.Scale == 0
	}
	return t.Precision == 0
}

func construct(op Op, t vec.Type, name string, args []*Expr) (*Expr, error) {
	switch n := len(args); {
	case op == OpCall:
		return Call(name, args...)
	case op == OpCast && n == 1 && castable(args[0].Type, t):
		return castNode(args[0], t), nil
	case op == OpAnd || op == OpOr || op == OpNot && n == 1:
		return connect(op, args)
	case op == OpIsNull && n == 1:
		return IsNull(args[0]), nil
	case (op.IsComparison() || op == OpSame) && n == 2:
		return Compare(op, args[0], args[1])
	case op == OpIn && n > 1:
		return In(args[0], args[1:])
	case op == OpCase && n%2 == 1:
		var whens, thens []*Expr
		for i := 0; i+1 < n; i += 2 {
			whens, thens = append(whens, args[i]), append(thens, args[i+1])
		}
		return Case(whens, thens, args[n-1])
	case op == OpCoalesce:
		return Coalesce(args...)
	}
	return nil, fmt.Errorf("no node has kind %d and %d arguments", op, len(args))
}

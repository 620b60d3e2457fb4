package expr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/vec"
)

// Condition returns e as a BOOLEAN, for the clause or operator that is named.
func Condition(e *Expr, clause string) (*Expr, error) {
	if e.Type.Kind != vec.Boolean && e.Type.Kind != vec.Unknown {
		return nil, fmt.Errorf("%s needs a BOOLEAN, not %s; write a comparison", clause, e.Type)
	}
	return coerce(e, vec.BooleanType)
}

func connect(op Op, args []*Expr) (*Expr, error) {
	conditions := make([]*Expr, len(args))
	for i, arg := range args {
		var err error
		if conditions[i], err = Condition(arg, symbols[op]); err != nil {
			return nil, err
		}
	}
	return simplify(predicate(op, conditions...)), nil
}

// And returns the conjunction of args, which is TRUE if there are none.
func And(args ...*Expr) (*Expr, error) { return connect(OpAnd, args) }

// Or returns the disjunction of args, which is FALSE if there are none.
func Or(args ...*Expr) (*Expr, error) { return connect(OpOr, args) }

// Not returns NOT e.
func Not(e *Expr) (*Expr, error) { return connect(OpNot, []*Expr{e}) }

// IsNull returns e IS NULL.
func IsNull(e *Expr) *Expr { return simplify(predicate(OpIsNull, e)) }

// Case returns CASE WHEN whens[0] THEN thens[0] ... ELSE otherwise, which may be nil.
func Case(whens, thens []*Expr, otherwise *Expr) (*Expr, error) {
	if otherwise == nil {
		otherwise = null(vec.UnknownType)
	}
	results, err := unify("CASE", append(slices.Clip(thens), otherwise))
	if err != nil {
		return nil, err
	}
	args := make([]*Expr, 0, 2*len(whens)+1)
	for i, when := range whens {
		if when, err = Condition(when, "WHEN"); err != nil {
			return nil, err
		}
		args = append(args, when, results[i])
	}
	return simplify(&Expr{Op: OpCase, Type: results[0].Type, Args: append(args, results[len(whens)])}), nil
}

// Coalesce returns the first of args that is not NULL.
func Coalesce(args ...*Expr) (*Expr, error) {
	if len(args) == 0 {
		return nil, errors.New("COALESCE needs at least one argument")
	}
	args, err := unify("COALESCE", args)
	if err != nil {
		return nil, err
	}
	return simplify(&Expr{Op: OpCoalesce, Type: args[0].Type, Args: args}), nil
}

// unify casts args to their common type.
func unify(clause string, args []*Expr) ([]*Expr, error) {
	t, err := CommonType(args...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", clause, err)
	}
	return coerceAll(args, slices.Repeat([]vec.Type{t}, len(args)))
}

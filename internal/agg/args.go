package agg

import (
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

var errNotNumber = errors.New("it takes a number")

// typedArgs checks that there is an argument for each of fallbacks, and gives
// one that has no type yet its fallback.
func typedArgs(args []*expr.Expr, fallbacks ...vec.Type) ([]*expr.Expr, error) {
	if len(args) != len(fallbacks) {
		return nil, fmt.Errorf("it takes %s", [...]string{1: "one argument", 2: "two arguments"}[len(fallbacks)])
	}
	typed := make([]*expr.Expr, len(args))
	for i, arg := range args {
		typed[i] = arg
		if arg.Type.Kind == vec.Unknown {
			var err error
			if typed[i], err = expr.Cast(arg, fallbacks[i]); err != nil {
				return nil, err
			}
		}
	}
	return typed, nil
}

// bindAny takes one argument of any type, and gives that type.
func bindAny(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.TextType)
	if err != nil {
		return nil, vec.Type{}, err
	}
	return args, args[0].Type, nil
}

func bindBoolean(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.BooleanType)
	if err == nil && args[0].Type.Kind != vec.Boolean {
		err = errors.New("it takes a BOOLEAN")
	}
	return args, vec.BooleanType, err
}

func asDouble(e *expr.Expr) (*expr.Expr, error) {
	if !e.Type.IsNumber() {
		return nil, errNotNumber
	}
	return expr.Cast(e, vec.DoubleType)
}

package expr

import (
	"slices"

	"github.com/steledb/stele/internal/vec"
)

func chooseFuncs() []Func {
	return []Func{
		{Name: "greatest", takes: alike(0), prepare: extreme(OpGt), traits: total | seesNulls},
		{Name: "least", takes: alike(0), prepare: extreme(OpLt), traits: total | seesNulls},
		{Name: "nullif", takes: alike(2), prepare: nullIf, traits: total | seesNulls},
		{Name: "ifnull", takes: unchecked(2), expand: func(args []*Expr) (*Expr, error) { return Coalesce(args...) }},
		{Name: "if", takes: unchecked(3), expand: func(args []*Expr) (*Expr, error) { return Case(args[:1], args[1:2], args[2]) }},
		{Name: "typeof", takes: unchecked(1), expand: func(args []*Expr) (*Expr, error) {
			return Const(vec.TextValue(args[0].Type.String())), nil
		}},
	}
}

// alike is the signature of n arguments, or any number if n is 0, of one common type.
func alike(n int) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		t, err := CommonType(args...)
		return slices.Repeat([]vec.Type{t}, len(args)), t, err == nil && len(args) > 0 && (n == 0 || len(args) == n)
	}
}

// showRows makes out show the words of src, which is flat, in memory that it may change.
func showRows(out, src *vec.Vector) {
	copy(out.Words, src.Words)
	if src.Hi != nil {
		out.MakeWide()
		copy(out.Hi, src.Hi)
	}
	out.MakeNullable().Or(src.Nulls)
}

// extreme returns the kernel that keeps the argument which beats the others by op. It skips NULLs.
func extreme(op Op) func() kernel {
	return func() kernel {
		beats := comparer(op)
		var better vec.Bitmap
		var rows []int32
		var pair [2]*vec.Vector
		return func(out *vec.Vector, args []*vec.Vector) error {
			showRows(out, args[0])
			if out.Type.IsBytes() {
				rows = better.All(len(out.Words)).Positions(rows)
				if err := scatter(out, rows, args[0], rows); err != nil {
					return err
				}
			}
			for _, arg := range args[1:] {
				better, pair = better.Sized(len(out.Words)), [...]*vec.Vector{arg, out}
				beats(better, pair[:])
				better.Or(out.Nulls)
				better.AndNot(arg.Nulls)
				out.Nulls.AndNot(better)
				rows = better.Positions(rows)
				if err := scatter(out, rows, arg, rows); err != nil {
					return err
				}
			}
			dropUnusedNulls(out)
			return nil
		}
	}
}

func nullIf() kernel {
	equals := comparer(OpEq)
	var equal vec.Bitmap
	return func(out *vec.Vector, args []*vec.Vector) error {
		equal = equal.Sized(len(out.Words))
		equals(equal, args)
		equal.AndNot(args[1].Nulls)
		showRows(out, args[0])
		out.Data = args[0].Data
		out.Nulls.Or(equal)
		dropUnusedNulls(out)
		return nil
	}
}

func dropUnusedNulls(v *vec.Vector) {
	if !v.Nulls.Any() {
		v.Nulls = nil
	}
}

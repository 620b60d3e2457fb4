package expr

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// A Func is one form of a scalar function or operator.
type Func struct {
	Name   string
	takes  signature
	traits traits
	rises  rising // nil if it is never monotone

	// A form has one of kernel, prepare, configure and expand.
	kernel kernel
	// prepare makes a kernel that has state, for one worker.
	prepare func() kernel
	// configure makes a kernel for the values of settings: the positions of
	// text arguments, such as a pattern or a zone, that are worth compiling.
	configure func(e *Expr, settings []string) (kernel, error)
	settings  []int
	// expand writes the call in terms of other expressions.
	expand func(args []*Expr) (*Expr, error)
}

type traits uint8

const (
	total      traits = 1 << iota // it fails for no row, given constant settings
	costly                        // see Expr.Costly
	seesNulls                     // the kernel decides what NULL arguments give
	keepsConst                    // the kernel takes a constant as one word
	stable
	volatile
)

func (f *Func) is(t traits) bool { return f.traits&t != 0 }

// A signature says whether a form takes args, and if so the types that they
// must be cast to and the type of the result.
type signature func(args []*Expr) (params []vec.Type, result vec.Type, ok bool)

// forms holds each name's forms, of which a call gets the first that fits.
var forms = make(map[string][]*Func)

func init() { // not an initializer, since some forms expand into calls
	for _, table := range [][]Func{
		arithmeticFuncs(), mathFuncs(), roundFuncs(), bitFuncs(), chooseFuncs(),
		sliceFuncs(), buildFuncs(), encodeFuncs(), likeFuncs(), regexpFuncs(),
		intervalFuncs(), extractFuncs(), truncateFuncs(), timeFuncs(), templateFuncs(),
		wholeFuncs(), composeFuncs(), spanFuncs(),
	} {
		for i := range table {
			forms[table[i].Name] = append(forms[table[i].Name], &table[i])
		}
	}
	for alias, name := range aliases {
		forms[alias] = forms[name]
	}
}

var aliases = map[string]string{
	"mod": "%", "^": "power", "pow": "power", "ceiling": "ceil",
	"char_length": "length", "character_length": "length", "substr": "substring", "trim": "btrim", "instr": "strpos",

	"date_part": "extract", "datediff": "date_diff", "dateadd": "date_add",
	"current_timestamp": "now", "transaction_timestamp": "now", "statement_timestamp": "now",
}

// IsFunction reports whether a scalar function has the name, in any letter case.
func IsFunction(name string) bool { return forms[strings.ToLower(name)] != nil }

// FunctionNames returns the names of the scalar functions, sorted, without the operators.
func FunctionNames() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(forms)), isOperator)
}

// Call returns a call of the function or operator with the name.
func Call(name string, args ...*Expr) (*Expr, error) {
	name = strings.ToLower(name)
	if forms[name] == nil {
		return nil, fmt.Errorf("function %s does not exist%s", name, fault.Suggest(name, FunctionNames()))
	}
	var badLiteral error
	for _, f := range forms[name] {
		params, result, ok := f.takes(args)
		if !ok {
			continue
		}
		coerced, err := coerceAll(args, params)
		if err == nil {
			return f.call(coerced, result)
		}
		badLiteral = cmp.Or(badLiteral, err)
	}
	return nil, cmp.Or(badLiteral, noSuchForm(name, args))
}

func (f *Func) call(args []*Expr, result vec.Type) (*Expr, error) {
	if f.expand != nil {
		return f.expand(args)
	}
	e := &Expr{Op: OpCall, Type: result, Func: f, Args: args}
	if settings := f.constantSettings(e); settings != nil {
		if _, err := f.configure(e, settings); err != nil {
			return nil, err
		}
	}
	return simplify(e), nil
}

// constantSettings returns the settings of a call, or nil unless all are constants with a value.
func (f *Func) constantSettings(e *Expr) []string {
	var settings []string
	for _, i := range f.settings {
		if i >= len(e.Args) {
			break
		}
		if !e.Args[i].IsConst() || e.Args[i].Value.Null {
			return nil
		}
		settings = append(settings, e.Args[i].Value.Str)
	}
	return settings
}

func (f *Func) canFail(e *Expr) bool {
	return !f.is(total) || f.configure != nil && f.constantSettings(e) == nil
}

func noSuchForm(name string, args []*Expr) error {
	types := make([]string, len(args))
	for i, arg := range args {
		types[i] = arg.Type.String()
	}
	switch {
	case isOperator(name) && len(args) == 2:
		return fmt.Errorf("operator %s %s %s does not exist; cast an operand", types[0], name, types[1])
	case isOperator(name):
		return fmt.Errorf("operator %s %s does not exist; cast the operand", name, strings.Join(types, ", "))
	}
	return fmt.Errorf("function %s(%s) does not exist; check the number of arguments, or cast one", name, strings.Join(types, ", "))
}

// The types, by the short names that the tables use.
var (
	boolean     = vec.BooleanType
	integer     = vec.IntegerType
	bigint      = vec.BigIntType
	double      = vec.DoubleType
	varchar     = vec.TextType
	bytea       = vec.ByteaType
	date        = vec.DateType
	timestamp   = vec.TimestampType
	timestampTZ = vec.TimestampTZType
	interval    = vec.IntervalType
)

// returns is the signature with fixed types.
func returns(result vec.Type, params ...vec.Type) signature {
	return optional(0, result, params...)
}

// optional is returns where the last n parameters may be left out.
func optional(n int, result vec.Type, params ...vec.Type) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		if len(args) > len(params) || len(args) < len(params)-n {
			return nil, result, false
		}
		types := make([]vec.Type, len(args))
		for i, arg := range args {
			var ok bool
			if types[i], ok = passAs(arg, params[i]); !ok {
				return nil, result, false
			}
		}
		return types, result, true
	}
}

// passAs returns the type that arg takes as a parameter of type t: its own,
// where its words are already those of t.
func passAs(arg *Expr, t vec.Type) (vec.Type, bool) {
	from := arg.Type
	switch {
	case from.Kind == vec.Unknown && isTime(t) && arg.IsConst():
		// A literal must not lose its time or zone to a narrower form.
		stamp, _ := text.ParseStamp([]byte(arg.Value.Str))
		return t, (!stamp.HasZone || t.Kind == vec.TimestampTZ) && (!stamp.HasTime || t.Kind != vec.Date)
	case from.Kind == vec.Unknown, from.Kind == vec.Date && t.IsTimestamp(), isExact(from) && t.Kind == vec.Double:
		return t, true
	}
	return from, from.Kind == t.Kind || sameLayout(from, t) && from.Kind < t.Kind
}

// unchecked is the signature of a form that takes n arguments as they are.
func unchecked(n int) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		types := make([]vec.Type, len(args))
		for i, arg := range args {
			types[i] = arg.Type
		}
		return types, vec.UnknownType, len(args) == n
	}
}

// swapped expands a call of an operator that commutes into one with its operands swapped.
func swapped(name string) func([]*Expr) (*Expr, error) {
	return func(args []*Expr) (*Expr, error) { return Call(name, args[1], args[0]) }
}

// forTimestamps returns a form for each kind of timestamp, and for any further types given first.
func forTimestamps(form func(t vec.Type) Func, first ...vec.Type) []Func {
	var funcs []Func
	for _, t := range append(first, timestamp, timestampTZ) {
		funcs = append(funcs, form(t))
	}
	return funcs
}

// Package agg holds the aggregate functions: their typing rules, and states
// that keep one result for each of many groups.
package agg

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

// A Func is an aggregate function. Each ignores rows whose first argument is NULL.
type Func struct {
	Name string
	// bind checks and casts the arguments, and returns the result's type.
	bind     func(args []*expr.Expr) ([]*expr.Expr, vec.Type, error)
	newState func(*Call) State
	// idempotent functions give the same result with and without DISTINCT.
	idempotent bool
	// holistic functions need all of a group's rows at once; the rest are Mergeable.
	holistic bool
	// ordered functions see their rows in the order of further inputs.
	ordered bool
}

var funcs = map[string]*Func{
	"count":                 {bind: bindCount, newState: newCount},
	"sum":                   {bind: bindSum, newState: newSum},
	"min":                   {bind: bindAny, newState: newExtreme(least), idempotent: true},
	"max":                   {bind: bindAny, newState: newExtreme(greatest), idempotent: true},
	"any_value":             {bind: bindAny, newState: newExtreme(least), idempotent: true},
	"bool_and":              {bind: bindBoolean, newState: newExtreme(least), idempotent: true},
	"every":                 {bind: bindBoolean, newState: newExtreme(least), idempotent: true},
	"bool_or":               {bind: bindBoolean, newState: newExtreme(greatest), idempotent: true},
	"variance":              {bind: bindSpread, newState: newSpread(sample, variance)},
	"var_samp":              {bind: bindSpread, newState: newSpread(sample, variance)},
	"var_pop":               {bind: bindSpread, newState: newSpread(population, variance)},
	"stddev":                {bind: bindSpread, newState: newSpread(sample, deviation)},
	"stddev_samp":           {bind: bindSpread, newState: newSpread(sample, deviation)},
	"stddev_pop":            {bind: bindSpread, newState: newSpread(population, deviation)},
	"approx_count_distinct": {bind: bindSketch, newState: newSketches, idempotent: true},
	"median":                {bind: bindMedian, newState: newPercentile(continuous), holistic: true},
	"percentile_cont":       {bind: bindPercentileCont, newState: newPercentile(continuous), holistic: true},
	"percentile_disc":       {bind: bindPercentileDisc, newState: newPercentile(discrete), holistic: true},
	"string_agg":            {bind: bindStringAgg, newState: newStringAgg, holistic: true, ordered: true},
	"mode":                  {bind: bindAny, newState: newMode, holistic: true},
	"bit_and":               {bind: bindInteger, newState: newBitwise(-1), idempotent: true},
	"bit_or":                {bind: bindInteger, newState: newBitwise(0), idempotent: true},
	"corr":                  ofPairs(correlation),
	"covar_pop":             ofPairs(covariancePop),
	"covar_samp":            ofPairs(covariance),
	"regr_slope":            ofPairs(slope),
	"regr_intercept":        ofPairs(intercept),
	"regr_r2":               ofPairs(determination),
	"regr_avgx":             ofPairs(func(p pairMoments) (float64, bool) { return p.x.mean, true }),
	"regr_avgy":             ofPairs(func(p pairMoments) (float64, bool) { return p.y.mean, true }),
	"regr_sxx":              ofPairs(func(p pairMoments) (float64, bool) { return p.x.squares, true }),
	"regr_syy":              ofPairs(func(p pairMoments) (float64, bool) { return p.y.squares, true }),
	"regr_sxy":              ofPairs(func(p pairMoments) (float64, bool) { return p.products, true }),
}

// composites have no state of their own, but are written in terms of other calls.
var composites map[string]func(args []*expr.Expr, emit func(*Call) *expr.Expr) (*expr.Expr, error)

func init() {
	for name, f := range funcs {
		f.Name = name
	}
	composites = map[string]func([]*expr.Expr, func(*Call) *expr.Expr) (*expr.Expr, error){
		average: expandAverage, "regr_count": expandPairCount,
	}
}

// IsAggregate reports whether name, in lower case, is an aggregate function.
func IsAggregate(name string) bool { return funcs[name] != nil || composites[name] != nil }

// Names returns the names of all aggregate functions.
func Names() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(funcs)), maps.Keys(composites))
	slices.Sort(names)
	return names
}

// A Call is a function with its arguments.
type Call struct {
	Func     *Func
	Type     vec.Type
	Args     []*expr.Expr
	Distinct bool
	Filter   *expr.Expr
	OrderBy  []SortKey
}

// A SortKey orders the rows that a call sees.
type SortKey struct {
	Expr *expr.Expr
	vec.Order
}

// Resolve types a call of a function that has a state of its own.
// count(*) has no arguments.
func Resolve(name string, args []*expr.Expr) (*Call, error) {
	f := funcs[name]
	if f == nil {
		return nil, fmt.Errorf("%s is not an aggregate function", name)
	}
	typed, result, err := f.bind(args)
	if err != nil {
		return nil, callError(name, args, err)
	}
	return &Call{Func: f, Type: result, Args: typed}, nil
}

// Expand types a call of any aggregate function. It hands emit each Call that
// the function is made of, and returns the result in terms of emit's answers.
func Expand(name string, args []*expr.Expr, emit func(*Call) *expr.Expr) (*expr.Expr, error) {
	if expand := composites[name]; expand != nil {
		return expand(args, emit)
	}
	call, err := Resolve(name, args)
	if err != nil {
		return nil, err
	}
	return emit(call), nil
}

func callError(name string, args []*expr.Expr, cause error) error {
	types := make([]string, len(args))
	for i, arg := range args {
		types[i] = arg.Type.String()
	}
	return fmt.Errorf("cannot call %s(%s): %w", name, strings.Join(types, ", "), cause)
}

// NeedsDistinct reports whether repeated Inputs must be left out before the state sees them.
func (c *Call) NeedsDistinct() bool { return c.Distinct && !c.Func.idempotent }

// Holistic reports whether the call's state is not Mergeable.
func (c *Call) Holistic() bool { return c.Func.holistic }

// setting returns a holistic call's second argument, a fraction or a separator, if that is a constant.
func (c *Call) setting() (value vec.Value, constant bool) {
	if !c.Holistic() || len(c.Args) < 2 || !c.Args[1].IsConst() {
		return vec.Value{}, false
	}
	return c.Args[1].Value, true
}

// Inputs returns what the call's state takes: the arguments but for a setting, then
// any sort keys that it heeds. A FILTER turns the first argument NULL where it does not hold.
func (c *Call) Inputs() ([]*expr.Expr, error) {
	inputs := slices.Clone(c.Args)
	if _, constant := c.setting(); constant {
		inputs = inputs[:1]
	}
	if c.Filter != nil {
		if len(inputs) == 0 {
			inputs = append(inputs, expr.Const(vec.BoolValue(true)))
		}
		first, err := expr.Case([]*expr.Expr{c.Filter}, inputs[:1], nil)
		if err != nil {
			return nil, err
		}
		inputs[0] = first
	}
	if c.Func.ordered {
		for _, key := range c.OrderBy {
			inputs = append(inputs, key.Expr)
		}
	}
	return inputs, nil
}

// NewState returns the state of no groups.
func (c *Call) NewState() State { return c.Func.newState(c) }

// Format returns the call as SQL.
func (c *Call) Format(name func(expr.ColumnID) string) string {
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = arg.Format(name)
	}
	text := strings.Join(args, ", ")
	switch {
	case len(args) == 0:
		text = "*"
	case c.Distinct:
		text = "DISTINCT " + text
	}
	text = c.Func.Name + "(" + text + ")"
	if c.Filter != nil {
		text += " FILTER (WHERE " + c.Filter.Format(name) + ")"
	}
	return text
}

// A State aggregates rows by group. It grows to as many groups as it is told of.
type State interface {
	// Add takes a batch: a vector, in any form, for each of the call's Inputs.
	Add(rows *group.Rows, inputs []*vec.Vector) error
	// Result returns a flat vector with each group's value. It ends the state's life.
	Result(ctx context.Context, groups int) (*vec.Vector, error)
	MemorySize() int64
}

// A Reusable state can start a new life, with no groups, in the memory of its last result.
type Reusable interface {
	Reset()
	// Release is Reset, but gives that memory to others.
	Release()
}

// A Mergeable state can be built in parts. A part is plain vectors, a row a
// group, so that it can be moved, partitioned and stored like any other rows.
type Mergeable interface {
	State
	// Partial returns the state as flat vectors. It ends the state's life.
	Partial(groups int) []*vec.Vector
	// Merge takes some rows of other states' Partial.
	Merge(rows *group.Rows, partial []*vec.Vector) error
}

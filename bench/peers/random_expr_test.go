package main

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A generator makes one query. Each part of it has random numbers of its own,
// so that dropping one leaves the others as they were.
type generator struct {
	*rand.Rand
	seed     uint64
	tables   []randomTable
	dropped  map[uint64]bool
	parts    []uint64
	names    int
	lastLeaf string
}

// part returns what build makes, and tells it whether it has been dropped: it
// should then make the least that it can.
func part[T any](g *generator, build func(dropped bool) T) T {
	id, outer := g.Uint64(), g.Rand
	defer func() { g.Rand = outer }()
	g.Rand, g.parts = rand.New(rand.NewPCG(id, 0)), append(g.parts, id)
	return build(g.dropped[id])
}

// maybe calls add with the given chance, as a part.
func (g *generator) maybe(percent int, add func()) {
	if g.IntN(100) < percent {
		part(g, func(dropped bool) bool {
			if !dropped {
				add()
			}
			return true
		})
	}
}

func (g *generator) oneOf(choices ...string) string { return oneOf(g.Rand, choices...) }

func (g *generator) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

type column struct {
	sql  string
	kind kind
}

// forms are the expressions of each kind. In a form, {I}, {N}, {F}, {T}, {D},
// {S} and {B} are expressions of the kinds in order, the lower-case letters
// are literals, {X} and {x} are of one kind throughout, and [a|b] is a choice.
// No form can overflow or divide by zero, since an engine may skip a row's error.
var forms = [kinds][]string{
	integer: {
		"({I} [+|-] {I})", "({I} [+|-] {i})", "(CAST({I} % 1000 AS BIGINT) * ({I} % 1000))", "({I} [/|%] NULLIF({I}, 0))",
		"({I} [/|%] [2|7|100|-3])", "[abs|-]({I})", "length({T})", "strpos({T}, '[1|k|ä|lot]')", "({D} - {D})",
		"CAST(extract([year|month|day|dow|doy|quarter|week] FROM {D}) AS INTEGER)", "CAST(extract([year|hour|minute] FROM {S}) AS INTEGER)",
		"CAST({F} AS BIGINT)", "CAST({N} % 1000 AS INTEGER)", "CAST({B} AS INTEGER)",
	},
	decimal: {
		"({N} [+|-] {N})", "({N} [+|-] {I})", "({N} * [2|0.5|-1.1])", "[abs|-|floor|ceil|round]({N})", "round({N}, 1)",
		"CAST({I} AS NUMERIC([18|24],2))", "(CAST({N} % 100 AS NUMERIC(9,3)) * CAST({N} % 100 AS NUMERIC(9,1)))",
	},
	double: {"({F} [+|-] {F})", "({F} [*|/] [2|-4])", "[abs|-|floor|ceil]({F})", "CAST({I} % 100000 AS DOUBLE PRECISION)"},
	text: {
		"[upper|lower|trim|reverse]({T})", "({T} || {T})", "[left|right]({T}, [0|2|7|-1])", "substring({T}, [1|2|6], [0|1|4])",
		"replace({T}, '[1|k|ä]', '[|zz]')", "split_part({T}, '[ |1]', [1|2])", "CAST({I} AS TEXT)", "CAST({D} AS TEXT)", "concat({T}, {T})",
	},
	date:      {"({D} [+|-] CAST({I} % 400 AS INTEGER))", "({D} + [1|31])", "CAST({S} AS DATE)"},
	timestamp: {"date_trunc('[year|quarter|month|week|day|hour]', {S})", "({S} [+|-] INTERVAL '[1 month|3 days|90 minutes|1 year]')", "CAST({D} AS TIMESTAMP)"},
	boolean: {
		"({X} [=|<>|<|<=|>|>=] {x})", "({X} [=|<>|<|<=|>|>=] {x})", "({x} [<|>=] {X})", "({X} [=|<>|<|<=|>|>=] {X})", "({X} [|NOT ]BETWEEN {x} AND {x})",
		"({X} [|NOT ]IN ({x}, {x}, {x}[|||, NULL]))", "({X} IN ({X}, {x}))", "({X} IS [|NOT ]NULL)", "({X} IS [|NOT ]DISTINCT FROM {X})",
		"({B} AND {B})", "({B} AND {B})", "({B} OR {B})", "({B} OR {B})", "(NOT {B})", "({B} IS [|NOT ][TRUE|FALSE])",
		"({T} [|NOT ][LIKE|ILIKE] '[k1%|K_|%1|%1%2%|P_rt 1%|%|k3|%lot%3]')", "({I} [=|<|>=] {n})", "({N} [=|<|>] {I})", "({F} [=|<|>] {i})", "({D} [=|<|>=] {S})", "({D} [=|<=|>] {s})",
	},
}

// anyKindForms have the kind of their {X}.
var anyKindForms = []string{
	"CASE WHEN {B} THEN {X} ELSE {X} END", "CASE WHEN {B} THEN {X} WHEN {B} THEN {x} END", "CASE {I} WHEN {i} THEN {x} WHEN {i} THEN {X} ELSE {x} END",
	"coalesce({X}, {X})", "coalesce({X}, {x})", "nullif({X}, {x})", "[greatest|least]({X}, {X})",
}

var (
	choicePattern = regexp.MustCompile(`\[[^\]]*\]`)
	holePattern   = regexp.MustCompile(`\{.\}`)
)

// fill completes a form, with x as the kind of {X}.
func (g *generator) fill(form string, x kind, scope []column, depth int) string {
	form = choicePattern.ReplaceAllStringFunc(form, func(list string) string { return g.oneOf(strings.Split(list[1:len(list)-1], "|")...) })
	return holePattern.ReplaceAllStringFunc(form, func(hole string) string {
		letter, k := strings.ToUpper(hole[1:2]), x
		if letter != "X" {
			k = kind(strings.Index("INFTDSB", letter))
		}
		if letter != hole[1:2] {
			return g.literal(k)
		}
		return g.expr(k, scope, depth)
	})
}

func (g *generator) kind() kind {
	return oneOf(g.Rand, integer, integer, integer, decimal, double, text, text, date, timestamp, boolean)
}

func (g *generator) expr(k kind, scope []column, depth int) string {
	return part(g, func(dropped bool) string {
		switch roll := g.IntN(10); {
		case dropped, depth < 0, k != boolean && (depth == 0 || roll < 4):
			return g.leaf(k, scope)
		case roll == 9:
			return g.fill(g.oneOf(anyKindForms...), k, scope, depth-1)
		}
		return g.fill(g.oneOf(forms[k]...), g.kind(), scope, depth-1)
	})
}

func (g *generator) leaf(k kind, scope []column) string {
	var candidates []string
	for _, c := range scope {
		if c.kind == k {
			candidates = append(candidates, c.sql)
		}
	}
	if len(candidates) == 0 {
		return "CAST(" + g.literal(k) + " AS " + [kinds]string{"INTEGER", "NUMERIC(12,2)", "DOUBLE PRECISION", "TEXT", "DATE", "TIMESTAMP", "BOOLEAN"}[k] + ")"
	}
	i := g.IntN(len(candidates))
	if candidates[i] == g.lastLeaf { // A column compared with itself tests little.
		i = (i + 1) % len(candidates)
	}
	g.lastLeaf = candidates[i]
	return g.lastLeaf
}

func (g *generator) literal(k kind) string {
	v := g.IntN(min(oneOf(g.Rand, spreads...), oneOf(g.Rand, spreads...)))
	start := time.Date(2019, 12, 25, 0, 0, 0, 0, time.UTC)
	switch k {
	case integer:
		return fmt.Sprintf("(%d)", v-oneOf(g.Rand, 0, 0, 20))
	case decimal:
		return fmt.Sprintf("(%.2f)", float64(v)/4-3)
	case double:
		return fmt.Sprintf("CAST(%g AS DOUBLE PRECISION)", float64(v)/4-3)
	case text:
		return quote(g.oneOf(fmt.Sprint("k", v%40), fmt.Sprint("k", v%40), fmt.Sprintf("Pärt %d of lot_%d", v, v%7), fmt.Sprint("Pärt ", v), ""))
	case date:
		return "DATE " + quote(start.AddDate(0, 0, v).Format(time.DateOnly))
	case timestamp:
		return "TIMESTAMP " + quote(start.Add(time.Duration(v)*90*time.Minute).Format(time.DateTime))
	}
	return g.oneOf("TRUE", "FALSE")
}

// A shape is a form and the kind of its result; kinds stands for that of {X}.
type shape struct {
	form string
	kind kind
}

// frameAggregates serve as window functions too.
var frameAggregates = []shape{
	{"count(*)", integer}, {"count({X})", integer}, {"[min|max]({X})", kinds}, {"[min|max]({X})", kinds},
	{"sum({I})", decimal}, {"sum({N})", decimal}, {"sum({F})", double}, {"[bool_and|bool_or]({B})", boolean},
	{"[bit_and|bit_or]({I})", integer}, {"avg({[I|N|F]})", inexact},
}

var aggregates = append([]shape{
	{"count(DISTINCT {X})", integer}, {"count(DISTINCT {X})", integer}, {"sum(DISTINCT {[I|N]})", decimal},
	{"avg(DISTINCT {I})", inexact}, {"[stddev_samp|var_pop|median]({F})", inexact}, {"covar_pop({F}, {F})", inexact},
}, frameAggregates...)

// call completes one of the shapes; an inexact one only if it is to be shown.
func (g *generator) call(shapes []shape, scope []column, shown bool) column {
	s, x := oneOf(g.Rand, shapes...), g.kind()
	for s.kind == inexact && !shown {
		s = oneOf(g.Rand, shapes...)
	}
	if s.kind == kinds {
		if x == boolean { // PostgreSQL has no min or max of booleans.
			x = text
		}
		s.kind = x
	}
	return column{g.fill(s.form, x, scope, 1), s.kind}
}

func (g *generator) aggregate(scope []column, shown bool) column {
	c := g.call(aggregates, scope, shown)
	g.maybe(15, func() { c.sql += " FILTER (WHERE " + g.expr(boolean, scope, 1) + ")" })
	return c
}

var (
	rankings = []shape{{"[rank|dense_rank]()", integer}, {"[percent_rank|cume_dist]()", inexact}}
	// positionals have one answer only under a total order.
	positionals = []shape{
		{"row_number()", integer}, {"ntile([1|3|7])", integer}, {"[lag|lead]({X}[|, 2])", kinds}, {"[lag|lead]({X}, 1, NULL)", kinds},
	}
	frameValues = []shape{{"[first_value|last_value]({X})", kinds}, {"nth_value({X}, 2)", kinds}}
)

func (g *generator) window(from relation, shown bool) column {
	var over string
	g.maybe(70, func() { over = "PARTITION BY " + g.leaf(g.kind(), from.columns) + " " })
	order := "ORDER BY " + g.leaf(g.kind(), from.columns) + g.direction()
	shapes, style := frameAggregates, g.IntN(6)
	if from.key == nil {
		style %= 3
	}
	switch total := order + ", " + strings.Join(from.key, ", "); style {
	case 1:
		over += order + g.fill("[| RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING| GROUPS BETWEEN 2 PRECEDING AND 1 FOLLOWING]", 0, nil, 0)
	case 2:
		shapes, over = rankings, over+order
	case 3:
		shapes, over = positionals, over+total
	case 4, 5:
		shapes = slices.Concat(frameAggregates, frameValues)
		over += total + g.fill(" ROWS BETWEEN [UNBOUNDED PRECEDING|3 PRECEDING|2 PRECEDING] AND [1 PRECEDING|CURRENT ROW|2 FOLLOWING|UNBOUNDED FOLLOWING]", 0, nil, 0)
	}
	c := g.call(shapes, from.columns, shown)
	c.sql += " OVER (" + over + ")"
	return c
}

func (g *generator) direction() string {
	return g.oneOf("", " DESC") + g.oneOf("", "", " NULLS FIRST", " NULLS LAST")
}

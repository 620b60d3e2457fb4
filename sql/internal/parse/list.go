package parse

import (
	"context"
	"iter"
	"slices"
)

// A List is items of which there may be millions: the rows of VALUES, the values
// of IN, or the operands of AND or OR. Trees take many times the bytes of their
// text, so a long List keeps only its first run of items, and parses the others
// again when they are asked for.
type List[T any] struct {
	// First is all of a short List. It is never empty.
	First []T
	rest  *laterRuns[T]
}

type laterRuns[T any] struct {
	src  string
	item func(*parser) T
	runs []run[T]
}

type run[T any] struct {
	at, count int
	params    int // how many the statement had before it, by which ? is numbered
	kept      []T
}

const (
	// A run ends with the first item that brings it to runTokens.
	runTokens = 8192
	// A run of more than maxDroppedTokens keeps its trees, so that parsing one
	// again is brief, and lists within lists are not parsed once for each level.
	maxDroppedTokens = 4 * runTokens
)

// Long reports whether l has more items than First.
func (l List[T]) Long() bool { return l.rest != nil }

// Runs yields all the items in order, some thousands at a time.
func (l List[T]) Runs() iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		if !yield(l.First) || l.rest == nil {
			return
		}
		for _, r := range l.rest.runs {
			if !yield(l.rest.items(r)) {
				return
			}
		}
	}
}

// items cannot fail: the text has been parsed once.
func (l *laterRuns[T]) items(r run[T]) []T {
	if r.kept != nil {
		return r.kept
	}
	p := &parser{lexer: lexer{src: l.src, at: r.at, started: true}, ctx: context.Background(), start: r.at, params: r.params}
	items := make([]T, r.count)
	for i := range items {
		p.advance() // to the first token, or past a separator
		items[i] = l.item(p)
	}
	return items
}

// longList parses the items that follow first, each after a separator.
func longList[T any](p *parser, first T, separator string, item func(*parser) T) List[T] {
	l := List[T]{First: continueRun(p, []T{first}, p.tokens, separator, item)}
	var items []T
	for p.accept(separator) {
		if l.rest == nil {
			l.rest = &laterRuns[T]{src: p.src, item: item}
		}
		r, start, held := run[T]{at: p.tok.pos, params: p.params}, p.tokens, p.heldTokens
		items = continueRun(p, append(items[:0], item(p)), start, separator, item)
		if r.count = len(items); p.tokens-start > maxDroppedTokens {
			r.kept = slices.Clone(items)
		} else {
			p.heldTokens = held
		}
		l.rest.runs = append(l.rest.runs, r)
	}
	return l
}

// continueRun adds items to a run that began when the parser had passed start tokens.
func continueRun[T any](p *parser, items []T, start int, separator string, item func(*parser) T) []T {
	for p.tokens-start < runTokens && p.accept(separator) {
		items = append(items, item(p))
	}
	return items
}

func (p *parser) exprList() List[Expr] { return longList(p, p.expr(), ",", (*parser).expr) }

// list parses items parted by commas.
func list[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	return items
}

// columnList parses a list of at most fault.MaxColumns items, which may end in a comma.
func columnList[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") && !p.is(")") && !p.is("from") {
		p.checkWidth(len(items) + 1)
		items = append(items, item())
	}
	return items
}

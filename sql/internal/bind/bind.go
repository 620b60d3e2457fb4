// Package bind resolves a statement's names, checks its types, and turns its
// queries into relational trees.
//
// The trees are literal: a subquery is a join whose build side may refer to the
// probe side's columns, and every column is carried along. Package plan makes
// them fit to run.
package bind

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// Statement binds any statement but those of transactions, settings, SHOW, DESCRIBE and VACUUM.
func Statement(ctx context.Context, env Env, stmt parse.Statement) (bound Bound, err error) {
	defer fault.Catch(&err)
	b := &binder{ctx: ctx, env: env, stmt: stmt}
	return b.body(stmt.Body), nil
}

// Table returns the stored table that a statement names.
func Table(ctx context.Context, env Env, stmt parse.Statement, name parse.TableName) (table *schema.Table, err error) {
	defer fault.Catch(&err)
	b := &binder{ctx: ctx, env: env, stmt: stmt}
	return b.table(name), nil
}

// maxWork bounds the size of a tree, and so the time and memory of planning it,
// however often its views and WITH queries refer to one another. A unit is one
// column of one node.
const (
	maxWork   = 4 << 20
	queryWork = 16
)

type binder struct {
	ctx  context.Context
	env  Env
	stmt parse.Statement

	lastID      expr.ColumnID
	work, depth int
	footprint
	// storing is set while an expression is bound that the catalog will keep.
	storing bool
	// views are those being expanded, outermost first.
	views []parse.Name
}

func (b *binder) body(body parse.Body) Bound {
	switch body := body.(type) {
	case *parse.Query:
		return &Query{Root: b.root().query(body).node}
	case *parse.Insert:
		return b.insert(body)
	case *parse.Copy:
		return b.copyFrom(body)
	case *parse.CopyTo:
		return b.copyTo(body)
	case *parse.Delete:
		return b.deleteRows(body)
	case *parse.Update:
		return b.update(body)
	case *parse.CreateTable:
		return b.createTable(body)
	case *parse.CreateIndex:
		return b.createIndex(body)
	case *parse.DropIndex:
		return b.dropIndex(body)
	case *parse.AlterTable:
		return b.alterTable(body)
	case *parse.CreateView:
		return b.createView(body)
	case *parse.Drop:
		return b.drop(body)
	case *parse.Truncate:
		return &Truncate{Table: b.table(body.Table)}
	case *parse.Explain:
		return b.explain(body)
	}
	panic(fmt.Sprintf("bind: %T needs no binding", body))
}

func (b *binder) explain(e *parse.Explain) Bound {
	switch inner := e.Inner.(type) {
	case *parse.CreateIndex:
		b.lacks(inner.Index.Pos, "EXPLAIN of CREATE AGGREGATING INDEX")
	case *parse.CreateView:
		b.lacks(inner.View.Pos, "EXPLAIN of CREATE VIEW")
	case *parse.CreateTable:
		if inner.As == nil {
			b.lacks(inner.Table.Pos, "EXPLAIN of CREATE TABLE without AS")
		}
	}
	return &Explain{Analyze: e.Analyze, Inner: b.body(e.Inner)}
}

func (b *binder) newColumn(name string, t vec.Type) rel.Column {
	b.lastID++
	b.work++
	return rel.Column{ID: b.lastID, Type: t, Name: name}
}

// spend counts work against maxWork, and notices cancellation.
func (b *binder) spend(pos parse.Pos, work int) {
	if b.work += work; b.work > maxWork {
		b.check(pos, fault.Limitf("the statement has too many tables, joins and columns, counting each use of a view; split it up"))
	}
	if err := b.ctx.Err(); err != nil {
		fault.Abort(err)
	}
}

func (b *binder) checkWidth(pos parse.Pos, columns int) {
	if columns > fault.MaxColumns {
		b.check(pos, fault.Limitf("a row may have %d columns", fault.MaxColumns))
	}
}

func (b *binder) fail(class fault.Class, pos parse.Pos, err error) {
	if len(b.views) > 0 {
		// The view's text is not the user's statement, so point at its name there.
		pos, err = b.views[0].Pos, fmt.Errorf("in view %q: %w", b.views[len(b.views)-1].Text, err)
	}
	fault.Abort(b.stmt.ErrorAt(class, pos, err))
}

func (b *binder) check(pos parse.Pos, err error) {
	if err != nil {
		b.fail(fault.Planning, pos, err)
	}
}

func (b *binder) failf(pos parse.Pos, format string, args ...any) {
	b.check(pos, fmt.Errorf(format, args...))
}

func (b *binder) lacks(pos parse.Pos, feature string) { b.failf(pos, "%s is not supported", feature) }

// at returns a function that passes on a constructor's result, or refuses the statement at pos.
func (b *binder) at(pos parse.Pos) func(*expr.Expr, error) *expr.Expr {
	return func(e *expr.Expr, err error) *expr.Expr {
		b.check(pos, err)
		return e
	}
}

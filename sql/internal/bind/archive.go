package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// An Archive is the older rows of a table of information_schema, which are in
// a stored table with the same columns.
type Archive struct {
	Table *schema.Table // nil if there are none
	// Tenant, unless nil, is the only value of the first column that may be seen, in any letter case.
	Tenant *string
}

// withArchive puts the archived rows of a system table before its recent ones.
func (b *binder) withArchive(name parse.Name, recent *rel.System) rel.Node {
	if b.env.Archive == nil {
		return recent
	}
	archive := b.env.Archive(recent.Name)
	if archive.Table == nil {
		return recent
	}
	var old rel.Node = b.scan(archive.Table)
	if archive.Tenant != nil {
		must := b.at(name.Pos)
		tenant := must(expr.Call("lower", old.Columns()[0].Expr()))
		own := must(expr.Compare(expr.OpEq, tenant, expr.Const(vec.TextValue(schema.Fold(*archive.Tenant)))))
		old = rel.Where(old, []*expr.Expr{own})
	}
	return b.unionAll([]rel.Node{old, recent})
}

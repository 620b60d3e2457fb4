package exec

import (
	"context"

	"github.com/steledb/stele/sql/internal/rel"
)

func (r *run) openUnion(ctx context.Context, n *rel.UnionAll, h hints) (feed, error) {
	var all feed
	for _, branch := range n.Branches {
		f, err := r.open(ctx, branch, h.renamed(n.Cols, rel.Exprs(branch.Columns())))
		if err != nil {
			return feed{}, err
		}
		all = feed{append(all.parts, f.parts...), max(all.fanOut, f.fanOut)}
	}
	return all, nil
}

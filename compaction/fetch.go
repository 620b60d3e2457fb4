package compaction

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// openFooters fetches those of all the pieces at once, where each costs a round trip.
func (m *merge) openFooters(ctx context.Context) error {
	var tablets []*tablet.Meta
	for _, group := range m.Groups {
		for _, p := range group.Pieces {
			tablets = append(tablets, p.Tablet)
		}
	}
	return m.From.OpenAll(ctx, tablets)
}

// fetchRange has the blocks of r read ahead, in the order in which build uses them.
func (m *merge) fetchRange(ctx context.Context, r *keyRange) (release func()) {
	var wants tablet.Wants
	if m.From.Remote() {
		for _, key := range m.keys {
			wantColumn(&wants, key, r.pieces...)
		}
		for i := range m.Table.Columns {
			if column := &m.Table.Columns[i]; !slices.Contains(m.keys, column) {
				wantColumn(&wants, column, r.pieces...)
			}
		}
	}
	return wants.Fetch(ctx)
}

// fetchColumn has one column of p read ahead.
func fetchColumn(ctx context.Context, p Piece, column *schema.Column) (release func()) {
	var wants tablet.Wants
	wantColumn(&wants, column, p)
	return wants.Fetch(ctx)
}

func wantColumn(wants *tablet.Wants, column *schema.Column, pieces ...Piece) {
	for _, p := range pieces {
		stored := p.source.Column(column.ID)
		for part := range p.blocks() {
			wants.Add(stored, part.From/tablet.BlockRows)
		}
	}
}

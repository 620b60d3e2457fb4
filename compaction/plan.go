package compaction

import (
	"context"
	"math"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// targetFill leaves room for the error of cutting by a sample.
const targetFill = 0.97

// A source is an open tablet. A merge keeps it, since the cache may not have room for every footer.
type source struct {
	*tablet.Reader
	rowSizes []size // in each block
}

// plan divides each group into ranges that fit in a tablet.
func (m *merge) plan(ctx context.Context) error {
	if err := m.openFooters(ctx); err != nil {
		return err
	}
	m.sources = map[*tablet.Meta]*source{}
	for g, group := range m.Groups {
		pieces := slices.Clone(group.Pieces)
		for i := range pieces {
			source, err := m.open(ctx, pieces[i].Tablet)
			if err != nil {
				return err
			}
			pieces[i].input, pieces[i].source = i, source
		}
		if err := m.divide(ctx, g, pieces); err != nil {
			return err
		}
	}
	return nil
}

func (m *merge) open(ctx context.Context, t *tablet.Meta) (*source, error) {
	if s := m.sources[t]; s != nil {
		return s, nil
	}
	reader, err := m.From.Open(ctx, t)
	if err != nil {
		return nil, err
	}
	s := &source{reader, make([]size, reader.Blocks())}
	for b := range s.rowSizes {
		s.rowSizes[b] = m.scale.row(t, reader.BlockRows(b), func(c *schema.Column) *tablet.Stats {
			if stored := reader.Column(c.ID); stored != nil {
				return stored.Stats(b)
			}
			return nil
		})
	}
	m.sources[t] = s
	return s, ctx.Err()
}

// size returns that of p's live rows.
func (p Piece) size() size {
	var total size
	for part := range p.blocks() {
		total.add(p.source.rowSizes[part.From/tablet.BlockRows], part.liveRows())
	}
	return total
}

// divide adds pieces of a group to the ranges, cut if they must be. A sample only
// estimates where to cut, so each part is measured, and cut again if it is too large.
func (m *merge) divide(ctx context.Context, group int, pieces []Piece) error {
	r := &keyRange{group: group}
	for _, p := range pieces {
		if live := p.liveRows(); live > 0 {
			r.pieces, r.rows = append(r.pieces, p), r.rows+live
			r.size.add(p.size(), 1)
		}
	}
	if r.rows == 0 {
		return nil
	}
	if r.rows == 1 || r.rows <= tablet.MaxRows && r.size.fill() <= 1 {
		m.ranges = append(m.ranges, r)
		return nil
	}
	parts, err := m.cut(ctx, r, m.partsFor(r.size.fill()))
	if err != nil {
		return err
	}
	for _, part := range parts {
		if err := m.divide(ctx, group, part); err != nil {
			return err
		}
	}
	return nil
}

// partsFor returns how many tablets to make of rows that overfill one: a
// number that keeps every worker busy to the end, if they stay half full.
func (m *merge) partsFor(fill float64) int {
	parts, workers := int(math.Ceil(fill/targetFill)), max(int(m.Workers), 1)
	if len(m.Groups) > 1 {
		return parts
	}
	return max(parts, min((parts+workers-1)/workers*workers, int(2*fill)))
}

package exec

import (
	"context"

	"github.com/steledb/stele/internal/flow"
)

// watchedFeed is feedOf for the sources that a statement's progress is told by: see flow.Watch.
func watchedFeed(src flow.Source, morsels int, rowsOf func(morsel int) int) feed {
	return feed{parts: []flow.Part{func(ctx context.Context) (flow.Source, error) {
		return flow.Watch(ctx, src, morsels, rowsOf), nil
	}}}
}

func (s *scan) blockRows(morsel int) int {
	zone := s.zoneOf(&s.blocks[morsel])
	return zone.Rows()
}

package compaction

import (
	"context"
	"sync"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// claims keeps this process's merges off each other's tablets. It only spares
// work: of two merges of one tablet, the commit log refuses the later.
type claims struct {
	mu   sync.Mutex
	held map[*claim]struct{}
}

// A claim is held for as long as its owner may have a snapshot open.
type claim struct {
	scope
	// tablets is what a VACUUM or merge has settled on. While it is nil, a VACUUM has its whole scope.
	tablets map[tablet.ID]bool
	// cancel stops a background merge. A VACUUM has none.
	cancel context.CancelFunc
	done   chan struct{}
}

// A scope is one table, or all.
type scope struct {
	table schema.TableID
	all   bool
}

func (s scope) meets(o scope) bool { return s.all || o.all || s.table == o.table }

func (c *claims) add(s scope, cancel context.CancelFunc) *claim {
	if c.held == nil {
		c.held = map[*claim]struct{}{}
	}
	added := &claim{scope: s, cancel: cancel, done: make(chan struct{})}
	c.held[added] = struct{}{}
	return added
}

// share returns a claim for the background, and the sets of the table's tablets
// that others have. It returns nil if a VACUUM has them all.
func (c *claims) share(table schema.TableID, cancel context.CancelFunc) (*claim, []map[tablet.ID]bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var taken []map[tablet.ID]bool
	for other := range c.held {
		if other.meets(scope{table: table}) {
			if other.tablets == nil && other.cancel == nil {
				return nil, nil
			}
			taken = append(taken, other.tablets)
		}
	}
	return c.add(scope{table: table}, cancel), taken
}

// seize returns a claim on all of s, once its background merges have stopped and its VACUUMs ended.
func (c *claims) seize(ctx context.Context, s scope) (*claim, error) {
	c.mu.Lock()
	others := c.interrupt(s)
	seized := c.add(s, nil)
	c.mu.Unlock()
	for _, other := range others {
		select {
		case <-other.done:
		case <-ctx.Done():
			c.release(seized)
			return nil, ctx.Err()
		}
	}
	return seized, nil
}

// stopBackground returns once the background merges that are running have stopped.
func (c *claims) stopBackground() {
	c.mu.Lock()
	others := c.interrupt(scope{all: true})
	c.mu.Unlock()
	for _, other := range others {
		if other.cancel != nil {
			<-other.done
		}
	}
}

// interrupt returns the claims in s, and cancels those of the background.
func (c *claims) interrupt(s scope) []*claim {
	var others []*claim
	for other := range c.held {
		if other.meets(s) {
			if others = append(others, other); other.cancel != nil {
				other.cancel()
			}
		}
	}
	return others
}

// settle narrows a claim to the tablets of merges.
func (c *claims) settle(held *claim, merges [][]summary) {
	tablets := map[tablet.ID]bool{}
	for _, merge := range merges {
		for _, s := range merge {
			tablets[s.ID] = true
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	held.tablets = tablets
}

func (c *claims) release(held *claim) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.held, held)
	close(held.done)
}

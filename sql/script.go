package sql

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/sql/internal/parse"
)

// A Script is parsed text: any number of statements, each with the plans made
// for it so far. It belongs to one Engine, and is safe for concurrent use.
type Script struct {
	statements []*statement
	params     int
}

type statement struct {
	parse.Statement
	redacted string
	// treeBytes is the memory of its whole script's trees, which count while it runs.
	treeBytes int64
	// forgetful is set in a long script, whose plans would add up.
	forgetful bool
	// plans has one for each list of parameter types, newest first.
	plans atomic.Pointer[[]*compiled]
	// direct, if set, makes the statement's change in place of a plan.
	direct func(*execution) error
}

// Params returns how many parameters the script takes.
func (s *Script) Params() int { return s.params }

func parseScript(ctx context.Context, text string, pool *mem.Pool) (_ *Script, err error) {
	defer fault.Recover(&err)
	account := pool.NewAccount()
	defer account.Close()
	trees := account.Lease()
	parsed, err := parse.Parse(ctx, text, trees.Resize)
	if err != nil {
		return nil, err
	}
	script := &Script{statements: make([]*statement, len(parsed))}
	for i, stmt := range parsed {
		if i > 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		script.statements[i] = &statement{
			Statement: stmt, redacted: history.Redact(stmt.Text),
			treeBytes: account.Held(), forgetful: len(parsed) > 1 && len(text) > maxCachedText,
		}
		script.params += stmt.Params
	}
	if script.params > 0 && len(parsed) > 1 {
		return nil, errors.New("parameters need a single statement; run each statement in a call of its own")
	}
	return script, nil
}

// Trees and plans take about a hundred times the bytes of their text, so the
// cache is bounded by text, with a floor on what one entry counts.
const (
	maxCachedText   = 16 << 10
	minCachedWeight = 256
	generationBytes = 128 << 10
)

// A scriptCache keeps the scripts used lately. It has two generations: when
// the young one is full the old one is dropped, and a script that is used
// moves to the young one. Its zero value is empty.
type scriptCache struct {
	mu         sync.Mutex
	young, old map[string]*Script
	youngBytes int
}

func (c *scriptCache) get(text string) *Script {
	if len(text) > maxCachedText {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	script := c.young[text]
	if script == nil {
		if script = c.old[text]; script != nil {
			c.keep(strings.Clone(text), script)
		}
	}
	return script
}

// add parses text, and keeps the script unless it is long.
func (c *scriptCache) add(ctx context.Context, text string, pool *mem.Pool) (*Script, error) {
	if len(text) > maxCachedText {
		return parseScript(ctx, text, pool)
	}
	text = strings.Clone(text) // it may be a small part of something large
	script, err := parseScript(ctx, text, pool)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.keep(text, script)
	return script, nil
}

func (c *scriptCache) keep(text string, script *Script) {
	if c.young == nil || c.youngBytes >= generationBytes {
		c.young, c.old, c.youngBytes = map[string]*Script{}, c.young, 0
	}
	c.young[text] = script
	c.youngBytes += max(len(text), minCachedWeight)
}

package exec

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// Explain returns the lines of root's plan, with what pruning leaves of each
// table and the most RCU that a run can cost. With analyze it runs root,
// discards the rows, and reports what each node did.
func Explain(ctx context.Context, env *Env, root rel.Node, analyze bool) ([]string, error) {
	if analyze {
		discard := pusher(func(context.Context, int, *vec.Batch) error { return nil })
		return Analyze(ctx, env, root, func() error {
			return Into(ctx, env, root, discard)
		})
	}
	e := newExplainer(env, false)
	defer e.close()
	if err := e.node(ctx, root, 0); err != nil {
		return nil, err
	}
	cost := e.costLine(max(env.Meter.Quote(e.bytes), min(e.scans, 1)))
	if e.roundBytes > 0 {
		cost += fmt.Sprintf(", and %d more for each further round of a recursion", env.Meter.Quote(e.roundBytes))
	}
	return append(e.lines, cost), nil
}

// costLine states the most that the statement can cost, if that is known.
func (e *explainer) costLine(rcu int64) string {
	if e.unbounded {
		return fmt.Sprintf("Cost: %d RCU and more, since the external files do not state the size of their values; set max_rcu to bound it", rcu)
	}
	return fmt.Sprintf("Cost: at most %d RCU", rcu)
}

// Analyze calls work, which runs root once in env, and reports what each node did.
func Analyze(ctx context.Context, env *Env, root rel.Node, work func() error) ([]string, error) {
	e := newExplainer(env, true)
	defer e.close()
	start := time.Now()
	if err := work(); err != nil {
		return nil, err
	}
	elapsed := time.Since(start)
	if err := e.node(ctx, root, 0); err != nil {
		return nil, err
	}
	usage := env.Meter.Usage()
	cost := fmt.Sprintf("Cost: %d RCU", usage.RCU)
	if usage.WCU > 0 {
		cost += fmt.Sprintf(", %d WCU", usage.WCU)
	}
	return append(e.lines, fmt.Sprintf("%s, in %s", cost, elapsed.Round(time.Microsecond))), nil
}

// newExplainer has every later run in env profiled.
func newExplainer(env *Env, analyze bool) *explainer {
	env.profile = make(map[rel.Node]*nodeProfile)
	return &explainer{run: &run{Env: env}, analyze: analyze, names: make(map[expr.ColumnID]string), shown: make(map[*rel.SharedSource]bool)}
}

type explainer struct {
	*run
	analyze      bool
	names        map[expr.ColumnID]string
	shown        map[*rel.SharedSource]bool
	lines        []string
	scans, bytes int64
	unbounded    bool  // bytes is only a part of what will be read
	roundBytes   int64 // of bytes, those in the steps of recursions
}

// maxIndent keeps a very deep plan's text from growing with the square of its depth.
const maxIndent = 40

func (e *explainer) add(depth int, line string) {
	e.lines = append(e.lines, strings.Repeat("  ", min(depth, maxIndent))+line)
}

func (e *explainer) node(ctx context.Context, node rel.Node, depth int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	inputs := node.Inputs()
	if shared, ok := node.(*rel.Shared); ok && !e.shown[shared.Source] {
		e.shown[shared.Source], inputs = true, []rel.Node{shared.Source.Input}
	}
	// The node's line comes first, but needs the names that its inputs define.
	at := len(e.lines)
	e.add(depth, "")
	if scan, ok := node.(*rel.Scan); ok {
		if err := e.scan(ctx, scan, depth+1); err != nil {
			return err
		}
	}
	if aggregate, ok := node.(*rel.Aggregate); ok && aggregate.Indexing != nil {
		var err error
		if inputs, err = e.indexes(ctx, aggregate, depth+1); err != nil {
			return err
		}
	}
	if err := e.files(ctx, node, depth+1); err != nil {
		return err
	}
	for i, input := range inputs {
		before := e.bytes
		if err := e.node(ctx, input, depth+1); err != nil {
			return err
		}
		if _, ok := node.(*rel.Recursive); ok && i == 1 {
			e.roundBytes += e.bytes - before
		}
	}
	e.lines[at] += e.describe(node)
	if p := e.profileOf(node); p.opened {
		e.lines[at] += fmt.Sprintf("  [rows: %d]", p.rows.Load())
	}
	return nil
}

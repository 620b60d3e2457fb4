package parse

import "github.com/steledb/stele/internal/fault"

const (
	// tokenBytes is about what a token takes in a tree, with room for the garbage of making it.
	tokenBytes = 96
	// pollTokens is how many pass between looks at memory and cancellation.
	// A script of fewer is too small to count.
	pollTokens = 4096
)

func (p *parser) countToken() {
	p.heldTokens++
	if p.tokens++; p.tokens%pollTokens == 0 {
		p.poll()
	}
}

func (p *parser) poll() {
	p.checkCancelled()
	if p.reserve == nil {
		return
	}
	if err := p.reserve(int64(p.heldTokens) * tokenBytes); err != nil {
		p.exceed(p.pos(), err)
	}
}

// exceed refuses a statement that is past a limit, which is no fault of its syntax.
func (p *parser) exceed(pos Pos, err error) {
	fault.Abort(fault.At(fault.Planning, p.src, int(pos), err))
}

func (p *parser) checkCancelled() {
	if err := p.ctx.Err(); err != nil {
		fault.Abort(err)
	}
}

// checkLength refuses the statement that is next if it is too long, without the work of parsing it.
func (p *parser) checkLength() {
	if len(p.src)-p.start <= fault.MaxStatementBytes {
		return
	}
	l := p.lexer
	for t, n := p.tok, 1; t.kind != endToken && t.kind != badToken && !t.is(";"); t, n = l.next(), n+1 {
		if t.end-p.start > fault.MaxStatementBytes {
			p.exceed(Pos(p.start), fault.Limitf("a statement may have %d MiB; load large data with COPY", fault.MaxStatementBytes>>20))
		}
		if n%pollTokens == 0 {
			p.checkCancelled()
		}
	}
}

// descend starts a node one level down. Its result goes to ascend.
func (p *parser) descend() (outer int) {
	outer = p.deepest
	p.deepest = p.depth
	p.depth++
	p.link()
	return outer
}

func (p *parser) ascend(outer int) {
	p.depth--
	p.deepest = max(p.deepest, outer)
}

// link accounts for a new node above all that was parsed since descend.
func (p *parser) link() {
	if p.deepest++; p.deepest > fault.MaxNesting {
		p.exceed(p.pos(), fault.Limitf("nesting is deeper than %d levels, where each operator or join in a chain is a level", fault.MaxNesting))
	}
}

func (p *parser) checkWidth(columns int) {
	if columns > fault.MaxColumns {
		p.exceed(p.pos(), fault.Limitf("a row may have %d columns", fault.MaxColumns))
	}
}

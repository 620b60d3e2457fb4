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
		fault.Abort(fault.At(fault.Planning, p.src, p.tok.pos, err))
	}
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
			p.fail(Pos(p.start), fault.Limitf("a statement may have %d MiB; load large data with COPY", fault.MaxStatementBytes>>20))
		}
		if n%pollTokens == 0 {
			p.checkCancelled()
		}
	}
}

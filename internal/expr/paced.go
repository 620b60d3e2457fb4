package expr

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

const (
	// pacedBytes is about the most text that a Paced makes at a time.
	pacedBytes = 8 << 20
	// trialRows show how much text a row makes. Each part then has at most
	// paceGrowth times the rows of the last, since later rows may make more.
	trialRows, paceGrowth = 16, 8
)

// A Paced is a Program that takes a batch in parts if its rows make long text. It is one worker's state.
type Paced struct {
	compile func() *Program
	program *Program
	rows    int // of the next part; 0 if no text is made
	part    vec.Batch
}

// NewPaced is NewProgramContext for a Paced.
func NewPaced(ctx context.Context, exprs []*Expr, input []ColumnID) *Paced {
	p := &Paced{compile: func() *Program { return NewProgramContext(ctx, exprs, input) }}
	if p.program = p.compile(); slices.ContainsFunc(exprs, (*Expr).makesText) {
		p.rows = trialRows
	}
	return p
}

func (e *Expr) makesText() bool {
	return len(e.Args) > 0 && e.Type.IsBytes() || slices.ContainsFunc(e.Args, (*Expr).makesText)
}

// Run emits what Program.Run returns for each part of in.
func (p *Paced) Run(ctx context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
	for from := 0; from < in.Rows; {
		part := in
		if p.rows > 0 && (from > 0 || p.rows < in.Rows) {
			if err := ctx.Err(); err != nil {
				return err
			}
			part = &p.part
			part.Slice(in, from, min(from+p.rows, in.Rows))
		}
		p.program.frame.made = 0
		out, err := p.program.Run(part)
		if err != nil {
			if p.rows == 0 || part.Rows == 1 || !errors.Is(err, fault.ErrLimit) {
				return err
			}
			// The rows are longer than those before. A new program lets go of their text.
			p.program, p.rows = p.compile(), min(part.Rows/2, trialRows)
			continue
		}
		if from += part.Rows; p.rows > 0 {
			fitting := int64(part.Rows) * pacedBytes / (p.program.frame.made + 1)
			p.rows = min(int(min(max(fitting, 1), vec.BatchRows)), paceGrowth*p.rows)
		}
		if err := emit(out); err != nil {
			return err
		}
	}
	return nil
}

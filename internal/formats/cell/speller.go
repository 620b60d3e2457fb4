package cell

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// A Speller knows the spelling of each column of one scan. It is safe for concurrent use.
//
// Files that fill declared columns are read once. Their first rows mostly settle
// the spelling; if a value has two readings that they do not decide, the speller
// reads from the start until some row does. What is settled never changes, so
// a value that contradicts it is an error, and none before it was misread.
type Speller struct {
	survey *Survey
	fields []input.Field
	nulls  wordSet
	// reread returns the cells of all the columns.
	reread func() input.Source

	mu        sync.Mutex
	declared  []vec.Type // Unknown where the scan does not read a column
	tallies   []Tally
	spellings []spelling
	final     bool
	failure   error
}

// NewSpeller returns the speller for a scan of fields.
func (s *Survey) NewSpeller(fields []input.Field, reread func() input.Source) *Speller {
	n := len(s.columns)
	p := &Speller{
		survey: s, fields: fields, nulls: s.nullWords(), reread: reread, final: s.concluded,
		declared: make([]vec.Type, n), tallies: make([]Tally, n), spellings: make([]spelling, n),
	}
	for i, col := range s.columns {
		p.tallies[i].kinds, p.spellings[i] = col.kinds, col.spelling
	}
	for _, field := range fields {
		if p.declared[field.Index] = field.Type; !field.Type.IsBytes() {
			p.nulls |= s.columns[field.Index].nulls
		}
	}
	if !p.final {
		p.settle()
	}
	return p
}

// isDeclaredValue reports whether a column holds values, whatever else is in it.
func (p *Speller) isDeclaredValue(column int) bool {
	t := p.declared[column]
	return t.IsNumber() || t.Kind == vec.Date || t.IsTimestamp()
}

// settle fills in what the tallies now decide.
func (p *Speller) settle() {
	var all kinds
	for i, tally := range p.tallies {
		switch t := p.declared[i]; {
		case t.IsNumber():
			all |= tally.kinds & anyNumber
		case p.isDeclaredValue(i):
			all |= tally.kinds & anyTime
		case t.Kind == vec.Unknown && tally.kinds.isTyped():
			all |= tally.kinds
		}
	}
	for i, old := range p.spellings {
		found := p.survey.rules.decide(p.tallies[i].kinds, all, p.declared[i].IsInteger(), p.final)
		p.spellings[i] = spelling{cmp.Or(old.decimal, found.decimal), cmp.Or(old.order, found.order)}
	}
}

// known returns what is settled of a column's spelling.
func (p *Speller) known(column int) spelling {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.spellings[column]
}

var errSettled = errors.New("the spelling is settled")

// learn returns a column's spelling, with the part that its type needs settled if any row settles it.
func (p *Speller) learn(ctx context.Context, column int) (spelling, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	settled := func() bool {
		if p.declared[column].IsNumber() {
			return p.spellings[column].decimal != 0
		}
		return p.spellings[column].order != unknownOrder
	}
	if !p.final && !settled() {
		if err := p.readUntil(ctx, settled); !errors.Is(err, errSettled) {
			p.final, p.failure = true, err
			p.settle()
		}
	}
	return p.spellings[column], p.failure
}

// readUntil runs on the caller's goroutine: the other workers are waiting for it.
func (p *Speller) readUntil(ctx context.Context, settled func() bool) error {
	src := p.reread()
	defer src.Close()
	reader, counter := src.NewReader(), p.survey.NewCounter()
	for {
		morsel, ok, err := reader.Claim(ctx)
		if err != nil || !ok {
			return err
		}
		err = reader.Read(ctx, func(batch *vec.Batch) error {
			for i, cells := range batch.Cols {
				if regardless := p.isDeclaredValue(i); regardless || !p.tallies[i].kinds.isText() {
					counter.count(&p.tallies[i], cells, morsel, regardless)
				}
			}
			if p.settle(); settled() {
				return errSettled
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
}

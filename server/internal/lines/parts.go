package lines

import (
	"bytes"
	"context"
	"errors"

	"github.com/steledb/stele/internal/flow"
)

const (
	// partBytes is the least text that is worth a goroutine.
	partBytes = 128 << 10
	// maxParts is low because each part may have maxShapeColumns, and one worker joins them.
	maxParts = 4
)

// errNotApart says that a body has to be read from its start.
var errNotApart = errors.New("the body cannot be read in parts")

// parseParts is parse by several workers, each of which starts after a newline.
// That newline may lie in a string, and a part's error may not be the body's
// first, so any trouble is errNotApart. p is then as it was.
func (p *parser) parseParts(ctx context.Context, buffer *Buffer, count int) error {
	cuts := cutAtLines(p.body, count)
	parts, buffers := make([]*parser, len(cuts)-1), buffer.parts(len(cuts)-1)
	err := flow.Workers(count).Each(ctx, len(parts), func(ctx context.Context, _, i int) error {
		parts[i] = newParser(p.source)
		room := cuts[i+1] - cuts[i]
		if i == 0 {
			room = len(p.body) // The others are joined to it.
		}
		if end, err := parts[i].parse(ctx, cuts[i], cuts[i+1], reservation{&buffers[i], room}); err != nil || end != cuts[i+1] {
			return errNotApart
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, next := range parts[1:] {
		parts[0].join(next)
	}
	if parts[0].columns > maxShapeColumns {
		return errNotApart
	}
	*p = *parts[0]
	return nil
}

// cutAtLines returns where at most count parts of about even size start, and where the last ends.
func cutAtLines(body []byte, count int) []int {
	cuts := []int{0}
	for i := 1; i < count; i++ {
		at := max(len(body)/count*i, cuts[len(cuts)-1])
		n := bytes.IndexByte(body[at:], '\n')
		if n < 0 {
			break
		}
		cuts = append(cuts, at+n+1)
	}
	return append(cuts, len(body))
}

// join adds the points of the part that follows those of p.
func (p *parser) join(next *parser) {
	for _, s := range next.shapes {
		for i := range s.lines {
			s.lines[i] += p.line - 1
		}
		if known := p.byKey[s.key]; known != nil {
			known.join(s)
		} else {
			p.add(s)
		}
	}
	p.line += next.line - 1
	p.unescaped.join(&next.unescaped)
}

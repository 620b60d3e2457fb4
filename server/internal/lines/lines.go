// Package lines turns InfluxDB line protocol into columns.
//
// InfluxData's decoder defines the syntax, and reads the first line of each
// shape: a measurement with its tag keys, field keys and field types. Later
// lines mostly repeat a shape, so they are matched against it, and only their
// values are read. A line that is at all unusual goes back to the decoder.
package lines

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

const (
	// maxShapeColumns bounds the memory of a body whose lines all differ in shape.
	maxShapeColumns = 1 << 19
	// recentShapes is how many shapes of a measurement a line is matched against.
	recentShapes = 8
	// checkEvery is the lines, or stretches of them, between two looks at the context.
	checkEvery = 256
)

// ParsePrecision returns the unit of timestamps that a write's precision parameter names.
func ParsePrecision(name string) (time.Duration, error) {
	switch name {
	case "", "ns", "n":
		return time.Nanosecond, nil
	case "us", "u":
		return time.Microsecond, nil
	case "ms":
		return time.Millisecond, nil
	case "s":
		return time.Second, nil
	}
	return 0, fmt.Errorf("precision must be ns, us, ms or s, not %q", name)
}

// A source is a body, and what its timestamps mean.
type source struct {
	body     []byte
	unit     time.Duration
	maxStamp int64 // InfluxDB's range: what fits 64 bits as nanoseconds
	now      int64 // microseconds
}

func newSource(body []byte, unit time.Duration, now time.Time) source {
	return source{body, unit, math.MaxInt64 / int64(unit), now.Truncate(unit).UnixMicro()}
}

type parser struct {
	source
	line int32
	// decodeAll turns matching off, for tests to compare it with the decoder.
	decodeAll bool

	shapes  []*shape
	columns int
	byKey   map[string]*shape
	recent  map[string][]*shape // by measurement
	last    *shape
	streak  int // the lines in a row that have had the last shape

	stretch   stretch
	point     point
	unescaped patches
}

func newParser(from source) *parser {
	return &parser{source: from, line: 1, byKey: map[string]*shape{}, recent: map[string][]*shape{}}
}

// A Buffer is memory that one Parse after another can use. Its zero value is ready.
type Buffer struct{ words [][]int64 }

// parts returns the memory of n parts of a body.
func (b *Buffer) parts(n int) [][]int64 {
	b.words = vec.Extend(b.words, n)
	return b.words
}

// A reservation is the memory for the points of so many bytes of a body.
type reservation struct {
	words *[]int64
	bytes int
}

// Parse returns the points of body, whose timestamps count in unit. A point
// without one is at now. An error names the first bad line. It writes over
// parts of body, and the result points into body and buffer.
func Parse(ctx context.Context, body []byte, unit time.Duration, now time.Time, buffer *Buffer) ([]*sql.Series, error) {
	return newParser(newSource(body, unit, now)).parseAll(ctx, buffer, min(len(body)/partBytes, runtime.GOMAXPROCS(0), maxParts))
}

func (p *parser) parseAll(ctx context.Context, buffer *Buffer, parts int) ([]*sql.Series, error) {
	err := errNotApart
	if parts > 1 {
		err = p.parseParts(ctx, buffer, parts)
	}
	if errors.Is(err, errNotApart) {
		_, err = p.parse(ctx, 0, len(p.body), reservation{&buffer.parts(1)[0], len(p.body)})
	}
	if err != nil {
		return nil, err
	}
	p.unescaped.apply(p.body)
	series := make([]*sql.Series, len(p.shapes))
	for i, s := range p.shapes {
		series[i] = s.series(p.body)
	}
	return series, nil
}

// parse adds the entries that start from at up to to, and returns where the last one ends.
func (p *parser) parse(ctx context.Context, at, to int, room reservation) (int, error) {
	for count := 1; at < to; count++ {
		if count%checkEvery == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if end := p.matchKnown(at, to); end > at {
			at = end
			continue
		}
		end, first := at+entryEnd(p.body[at:]), p.last == nil
		if err := p.decode(at, end); err != nil {
			return 0, err
		}
		if first && p.last != nil {
			// Most bodies have only lines like their first.
			rows := max(room.bytes/(end-at), 1)
			*room.words = vec.Resize(*room.words, (rows+rows/8)*(len(p.last.columns)+1))
			p.last.reserve(*room.words)
		}
		at = end
	}
	return at, nil
}

// matchKnown adds the next lines between at and to, if their shape was seen before, and returns where they end.
func (p *parser) matchKnown(at, to int) int {
	if p.last == nil || p.decodeAll {
		return at
	}
	// A stretch is no longer than the streak before it, so little is read in vain where shapes take turns.
	line := p.line
	if end := p.match(p.last, at, to, min(p.streak, stretchLines)); end > at {
		p.streak += int(p.line - line)
		return end
	}
	p.streak = 1
	name := at
	for name < len(p.body) && p.body[name] > ' ' && p.body[name] != ',' {
		name++
	}
	for _, s := range p.recent[string(p.body[at:name])] {
		if s == p.last {
			continue
		}
		if end := p.match(s, at, to, 1); end > at {
			p.last = s
			return end
		}
	}
	return at
}

// micros converts a timestamp that is in range. Nanoseconds are cut, towards the past.
func (p *parser) micros(stamp int64) int64 {
	if p.unit != time.Nanosecond {
		return stamp * int64(p.unit/time.Microsecond)
	}
	micros := stamp / 1000
	if stamp%1000 < 0 {
		micros--
	}
	return micros
}

// Package lines turns InfluxDB line protocol into columns.
//
// InfluxData's decoder defines the syntax, and reads the first line of each
// shape: a measurement with its tag keys, field keys and field types. Later
// lines mostly repeat a shape, so they are matched against it, and only their
// values are read. A line that is at all unusual goes back to the decoder.
package lines

import (
	"context"
	"fmt"
	"math"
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

type parser struct {
	body     []byte
	unit     time.Duration
	maxStamp int64 // InfluxDB's range: what fits 64 bits as nanoseconds
	now      int64 // microseconds
	line     int32

	shapes  []*shape
	columns int
	byKey   map[string]*shape
	recent  map[string][]*shape // by measurement
	last    *shape
	streak  int // the lines in a row that have had the last shape

	stretch stretch
	point   point
}

// A Buffer is memory that one Parse after another can use. Its zero value is ready.
type Buffer struct{ words []int64 }

// Parse returns the points of body, whose timestamps count in unit. A point
// without one is at now. An error names the first bad line. It writes over
// parts of body, and the result points into body and buffer.
func Parse(ctx context.Context, body []byte, unit time.Duration, now time.Time, buffer *Buffer) ([]*sql.Series, error) {
	return newParser(body, unit, now).parse(ctx, buffer, true)
}

func newParser(body []byte, unit time.Duration, now time.Time) *parser {
	return &parser{
		body: body, unit: unit, maxStamp: math.MaxInt64 / int64(unit), now: now.Truncate(unit).UnixMicro(), line: 1,
		byKey: map[string]*shape{}, recent: map[string][]*shape{},
	}
}

func (p *parser) parse(ctx context.Context, buffer *Buffer, quickly bool) ([]*sql.Series, error) {
	reserved := false
	for at, count := 0, 1; at < len(p.body); count++ {
		if count%checkEvery == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if quickly {
			if end := p.matchKnown(at); end > at {
				at = end
				continue
			}
		}
		end := at + entryEnd(p.body[at:])
		if err := p.decode(at, end); err != nil {
			return nil, err
		}
		if !reserved && p.last != nil {
			// Most bodies have only lines like their first.
			rows := len(p.body) / (end - at)
			buffer.words, reserved = vec.Resize(buffer.words, (rows+rows/8)*(len(p.last.columns)+1)), true
			p.last.reserve(buffer.words)
		}
		at = end
	}
	series := make([]*sql.Series, len(p.shapes))
	for i, s := range p.shapes {
		series[i] = s.series(p.body)
	}
	return series, nil
}

// matchKnown adds the lines that start at at, if their shape was seen before, and returns where they end.
func (p *parser) matchKnown(at int) int {
	if p.last == nil {
		return at
	}
	// A stretch is no longer than the streak before it, so little is read in vain where shapes take turns.
	line := p.line
	if end := p.match(p.last, at, min(p.streak, stretchLines)); end > at {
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
		if end := p.match(s, at, 1); end > at {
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

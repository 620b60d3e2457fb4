// Package lines turns InfluxDB line protocol into columns.
//
// InfluxData's decoder defines the syntax, and reads the first line of each
// shape: a measurement with its tag keys, field keys and field types. Later
// lines mostly repeat a shape, so they are matched against it, and only their
// values are read. A line that is at all unusual goes back to the decoder.
package lines

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/steledb/stele/sql"
)

const (
	// maxShapeColumns bounds the memory of a body whose lines all differ in shape.
	maxShapeColumns = 1 << 19
	// recentShapes is how many shapes of a measurement a line is matched against.
	recentShapes = 8
	// checkEvery is the lines between two looks at the context.
	checkEvery = 4096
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
	unit     time.Duration
	maxStamp int64 // InfluxDB's range: what fits 64 bits as nanoseconds
	now      int64 // microseconds
	line     int32

	shapes  []*shape
	columns int
	byKey   map[string]*shape
	recent  map[string][]*shape // by measurement
	last    *shape

	point point
}

// Parse returns the points of body, whose timestamps count in unit. A point
// without one is at now. An error names the first bad line. The result keeps no part of body.
func Parse(ctx context.Context, body []byte, unit time.Duration, now time.Time) ([]*sql.Series, error) {
	return newParser(unit, now).parse(ctx, body, true)
}

func newParser(unit time.Duration, now time.Time) *parser {
	return &parser{
		unit: unit, maxStamp: math.MaxInt64 / int64(unit), now: now.Truncate(unit).UnixMicro(), line: 1,
		byKey: map[string]*shape{}, recent: map[string][]*shape{},
	}
}

func (p *parser) parse(ctx context.Context, body []byte, quickly bool) ([]*sql.Series, error) {
	for count := 1; len(body) > 0; count++ {
		if count%checkEvery == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if quickly {
			if n := p.matchKnown(body); n > 0 {
				body = body[n:]
				p.line++
				continue
			}
		}
		entry := body[:entryEnd(body)]
		body = body[len(entry):]
		if err := p.decode(entry); err != nil {
			return nil, err
		}
		if count == 1 && p.last != nil {
			p.last.reserve(len(body) / len(entry))
		}
		p.line += int32(bytes.Count(entry, []byte{'\n'}))
	}
	series := make([]*sql.Series, len(p.shapes))
	for i, s := range p.shapes {
		series[i] = s.series()
	}
	return series, nil
}

// matchKnown adds the first line of text to a shape seen before, and returns its length, or 0.
func (p *parser) matchKnown(text []byte) int {
	if p.last == nil {
		return 0
	}
	if n := p.match(p.last, text); n > 0 {
		return n
	}
	end := 0
	for end < len(text) && text[end] > ' ' && text[end] != ',' {
		end++
	}
	for _, s := range p.recent[string(text[:end])] {
		if s == p.last {
			continue
		}
		if n := p.match(s, text); n > 0 {
			p.last = s
			return n
		}
	}
	return 0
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

package lines

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// A point is one decoded line. Its slices are valid until the next is decoded.
type point struct {
	measurement []byte
	values      []value
	micros      int64
	// key is the same for points of the same shape.
	key []byte
}

type value struct {
	key  []byte
	kind lineprotocol.ValueKind
	word int64
	text []byte
}

// entryEnd returns the length of the first entry of text: up to and with the
// first newline that is not inside a string field. The decoder tells the line
// of a syntax error only, so it is given one entry at a time.
func entryEnd(text []byte) int {
	i := len(text) - len(bytes.TrimLeft(text, " "))
	comment := i < len(text) && text[i] == '#'
	for inFields := false; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\n':
			return i + 1
		case comment:
		case c == '\\' && i+1 < len(text) && (text[i+1] == ' ' || text[i+1] == '='):
			i++
		case c == ' ':
			inFields = true
		case c == '=' && inFields && i+1 < len(text) && text[i+1] == '"':
			for i += 2; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		}
	}
	return len(text)
}

// decode adds the point between from and to, if that is not blank or a comment.
func (p *parser) decode(from, to int) error {
	entry := p.body[from:to]
	lines := int32(bytes.Count(entry, []byte{'\n'}))
	if len(bytes.TrimLeft(entry, " \n")) > 0 {
		if decoder := lineprotocol.NewDecoderWithBytes(entry); decoder.Next() {
			if err := p.readPoint(decoder); err != nil {
				return p.locate(err)
			}
			if err := p.addPoint(from); err != nil {
				return p.locate(err)
			}
		}
	}
	p.line += lines
	return nil
}

func (p *parser) locate(err error) error {
	if syntax, ok := errors.AsType[*lineprotocol.DecodeError](err); ok {
		return fmt.Errorf("line %d, column %d: %.300s", int64(p.line)+syntax.Line-1, syntax.Column, syntax.Err.Error())
	}
	return fmt.Errorf("line %d: %w", p.line, err)
}

func (p *parser) readPoint(decoder *lineprotocol.Decoder) error {
	pt := &p.point
	pt.values = pt.values[:0]
	measurement, err := decoder.Measurement()
	if err != nil {
		return err
	}
	pt.measurement = append(pt.measurement[:0], measurement...)
	for len(pt.values) < fault.MaxColumns {
		key, text, err := decoder.NextTag()
		if err != nil {
			return err
		} else if key == nil {
			break
		}
		pt.add(key, tagKind, 0, text)
	}
	for len(pt.values) < fault.MaxColumns {
		key, field, err := decoder.NextField()
		if err != nil {
			return err
		} else if key == nil {
			break
		}
		pt.addField(key, field)
	}
	stamp, err := decoder.TimeBytes()
	if err != nil {
		return err
	}
	pt.micros, err = p.timeOf(stamp)
	return err
}

// add copies key and text, into the memory of an earlier point's if it can.
func (pt *point) add(key []byte, kind lineprotocol.ValueKind, word int64, text []byte) {
	pt.values = slices.Grow(pt.values, 1)[:len(pt.values)+1]
	v := &pt.values[len(pt.values)-1]
	*v = value{append(v.key[:0], key...), kind, word, append(v.text[:0], text...)}
}

func (pt *point) addField(key []byte, field lineprotocol.Value) {
	var word int64
	var text []byte
	switch field.Kind() {
	case lineprotocol.Int:
		word = field.IntV()
	case lineprotocol.Uint:
		word = int64(field.UintV())
	case lineprotocol.Float:
		word = int64(math.Float64bits(field.FloatV()))
	case lineprotocol.Bool:
		if field.BoolV() {
			word = 1
		}
	default:
		text = field.BytesV()
	}
	pt.add(key, field.Kind(), word, text)
}

func (p *parser) timeOf(text []byte) (int64, error) {
	if text == nil {
		return p.now, nil
	}
	stamp, err := strconv.ParseInt(string(text), 10, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, fmt.Errorf("the timestamp %.40q is not an integer", text)
	}
	if err != nil || stamp > p.maxStamp || stamp < -p.maxStamp {
		return 0, fmt.Errorf("the timestamp %.40s is outside the years 1677 to 2262; check the precision parameter", text)
	}
	return p.micros(stamp), nil
}

// addPoint puts the point's text where its line starts: without the escapes, it is no longer than the line.
func (p *parser) addPoint(at int) error {
	s, err := p.shapeOf(&p.point)
	if err != nil {
		return err
	}
	for i, v := range p.point.values {
		if kinds[v.kind].typ.IsBytes() {
			v.word = vec.View(at, len(v.text))
			at += copy(p.body[at:], v.text)
		}
		s.columns[i].words = append(s.columns[i].words, v.word)
	}
	s.times, s.lines = append(s.times, p.point.micros), append(s.lines, p.line)
	if s.plain {
		p.remember(s)
	}
	return nil
}

func (p *parser) shapeOf(pt *point) (*shape, error) {
	// Names hold no control characters, so the kinds part them.
	pt.key = append(pt.key[:0], pt.measurement...)
	for _, v := range pt.values {
		pt.key = append(append(pt.key, byte(v.kind)), v.key...)
	}
	if s := p.byKey[string(pt.key)]; s != nil {
		return s, nil
	}
	if len(pt.values) == 0 || len(pt.values) < fault.MaxColumns && pt.values[len(pt.values)-1].kind == tagKind {
		return nil, errors.New("a point needs a field, as in: cpu,host=a usage=0.5")
	}
	if p.columns += len(pt.values) + 1; p.columns > maxShapeColumns {
		return nil, fault.Limitf("the different sets of tags and fields in one write have at most %d keys together; send fewer lines at a time", maxShapeColumns)
	}
	s, err := newShape(pt)
	if err != nil {
		return nil, err
	}
	p.shapes, p.byKey[string(pt.key)] = append(p.shapes, s), s
	return s, nil
}

// remember makes s one of the shapes that the next lines are matched against.
func (p *parser) remember(s *shape) {
	p.last, p.streak = s, 1
	if recent := p.recent[s.measurement]; !slices.Contains(recent, s) {
		p.recent[s.measurement] = slices.Insert(recent[:min(len(recent), recentShapes-1)], 0, s)
	}
}

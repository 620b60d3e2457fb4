package csv

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
)

const (
	sampleBytes     = 64 << 10
	sampleRecords   = 200
	maxSampleFields = fault.MaxColumns + 1
	// compressionRatio is a guess, good enough to plan by.
	compressionRatio = 4
)

// A sample is the first records of a file as one dialect reads them.
type sample struct {
	file      input.File
	dialect   dialect
	textBytes int64 // about how many the file has

	// start is where the text begins, after any "sep=" line.
	start position
	// records leaves out blank lines, and rows of empty fields before the first other.
	records []record
	// next is where the line after the first record begins.
	next position
	// width is the number of fields in the first line that is not blank, or 0.
	width int
	flaw  *flaw // what ended the records early
}

type position struct{ offset, line int64 }

type record struct {
	fields []string
	// spaced is set if every field but the first is empty or starts with a space.
	spaced bool
	bytes  int
}

func (s *sample) hasRows() bool { return s.width > 0 }

// A sampler reads the start of a stream as often as there are dialects to try.
type sampler struct {
	stream *stream
	seen   bytes.Buffer
	base   sample
	splitter
	budget *input.Budget
}

// takeSample returns the start of a file in the dialect that fits it.
func takeSample(ctx context.Context, f input.File, opts Options) (*sample, error) {
	text, err := openStream(ctx, f)
	if err != nil {
		return nil, err
	}
	defer text.close()
	p := &sampler{stream: text, base: sample{file: f, textBytes: f.Size, start: position{line: 1}}, budget: input.NewBudget(nil)}
	if text.compressed {
		p.base.textBytes *= compressionRatio
	}
	if !opts.Certain && p.looksLikeJSON() {
		return nil, fmt.Errorf("%s looks like JSON, which is not supported; convert it to CSV or Parquet, or set TYPE = CSV if it is CSV", f.Name)
	}
	if delimiter := p.takeSepLine(); opts.Delimiter == 0 {
		opts.Delimiter = delimiter
	}
	s, err := p.sniff(ctx, opts)
	if err == nil && len(s.records) == 0 && s.flaw != nil {
		return nil, s.flaw.in(f.Name, nil)
	}
	return s, err
}

func (p *sampler) looksLikeJSON() bool {
	start, _ := p.stream.Peek(64)
	start = bytes.Join(bytes.Fields(start), nil)
	return bytes.HasPrefix(start, []byte(`{"`)) || bytes.HasPrefix(start, []byte(`[{`))
}

// takeSepLine passes over the line by which Excel is told the delimiter, and returns that or 0.
func (p *sampler) takeSepLine() byte {
	start, _ := p.stream.Peek(len("sep=;\r\n"))
	if len(start) < len("sep=;\n") || !bytes.EqualFold(start[:4], []byte("sep=")) || isLineEnd(start[4]) || start[4] > '~' || !isLineEnd(start[5]) {
		return 0
	}
	if p.base.start = (position{offset: 6, line: 2}); bytes.HasSuffix(start, []byte("\r\n")) {
		p.base.start.offset++
	}
	return start[4]
}

// read returns the first records in dialect d.
func (p *sampler) read(ctx context.Context, d dialect) (*sample, error) {
	s := p.base
	s.dialect = d
	src := io.MultiReader(bytes.NewReader(p.seen.Bytes()), io.TeeReader(p.stream, &p.seen))
	if _, err := io.CopyN(io.Discard, src, s.start.offset); err != nil {
		return nil, fmt.Errorf("read %s: %w", s.file.Name, err)
	}
	k := chunker{src: src, dialect: d, budget: p.budget, size: int(min(sampleBytes, s.textBytes+1)), line: s.start.line}
	for offset := s.start.offset; !k.done && s.flaw == nil && s.wantsMore(offset); offset += int64(len(p.data)) {
		if err := k.next(ctx, &p.chunk); err != nil {
			return nil, err
		}
		if err := p.split(p.budget); err != nil {
			return nil, err
		}
		if p.collect(&s, offset); len(s.records) < sampleRecords {
			s.flaw = p.flaw
		}
	}
	return &s, nil
}

// wantsMore asks for a header and a row at least, however long they are.
func (s *sample) wantsMore(offset int64) bool {
	return len(s.records) < 2 || len(s.records) < sampleRecords && offset < sampleBytes/2
}

// collect adds the records of the chunk, which is at offset in the stream.
func (p *sampler) collect(s *sample, offset int64) {
	for i := 1; i < len(p.lines) && len(s.records) < sampleRecords; i++ {
		first, last := p.lines[i-1], p.lines[i]
		if last-first == 1 && p.isBlank(first) {
			continue
		}
		end := int(p.separators[last]) + 1
		r := record{fields: p.texts(first, last), bytes: end - 1 - int(p.separators[first])}
		r.spaced = !slices.ContainsFunc(p.separators[first+1:last], func(at int32) bool {
			return p.data[at+1] != ' ' && !p.isSeparator(p.data[at+1])
		})
		if len(s.records) == 0 {
			if s.width = len(r.fields); s.width > 1 && !slices.ContainsFunc(r.fields, func(field string) bool { return field != "" }) {
				continue
			}
			if p.insideCRLF(end) {
				end++
			}
			s.next = position{offset + int64(end), p.lineAt(end)}
		}
		s.records = append(s.records, r)
	}
}

// texts returns the text of the fields between two separators, or of as many
// as show that there are too many.
func (p *sampler) texts(first, last int32) []string {
	fields := make([]string, min(last-first, maxSampleFields))
	for i := range fields {
		from, to := p.field(first + int32(i))
		quoted := false
		if p.hasQuotes {
			from, to, quoted = p.unquote(p.data, from, to)
		}
		if quoted {
			fields[i] = string(p.appendUnescaped(nil, p.data[from:to]))
		} else {
			fields[i] = string(p.data[from:to])
		}
	}
	return fields
}

func (s *sample) isSpaced() bool {
	return len(s.records) > 1 && s.records[0].filled() > 1 && s.dialect.delimiter != ' ' &&
		!slices.ContainsFunc(s.records, func(r record) bool { return !r.spaced })
}

func (s *sample) endsEmpty() bool {
	return len(s.records) > 0 && s.width > 1 &&
		!slices.ContainsFunc(s.records, func(r record) bool { return strings.TrimSpace(r.fields[len(r.fields)-1]) != "" })
}

// describe returns the file that s is the start of.
func (s *sample) describe(hasHeader bool, targetWidth int) (f *file, err error) {
	names, rows, start := make([]string, s.width), s.records, s.start
	if hasHeader && len(rows) > 0 {
		names, rows, start = rows[0].fields, rows[1:], s.next
	}
	f = &file{File: s.file, dialect: s.dialect, offset: start.offset, line: start.line, textBytes: s.textBytes}
	f.spaced = s.isSpaced()
	if f.trailing = s.endsEmpty() && (hasHeader || targetWidth == s.width-1); f.trailing {
		names = names[:len(names)-1]
	}
	var size int64
	for _, row := range rows {
		size += int64(row.bytes)
	}
	if size > 0 {
		f.rows = max((s.textBytes-start.offset)*int64(len(rows))/size, int64(len(rows)))
	}
	f.names, err = input.Names(f.Name, names)
	return f, err
}

package csv

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/formats/stream"
)

const (
	sampleBytes     = 64 << 10
	sampleRecords   = 200
	maxSampleFields = fault.MaxColumns + 1
)

// A sample is the first records of a file as one dialect reads them.
type sample struct {
	file      input.File
	dialect   dialect
	textBytes int64 // about how many the file has

	// start is where the table begins, after any "sep=" line or title.
	start  position
	titled bool
	// fitted is set if the first record was given the width of the others, as only a header may be.
	fitted bool
	// doubt is set if the first records may be a title, but need not be.
	doubt error
	// records leaves out blank lines and rows of empty fields.
	records []record
	// width is the number of fields in the first record or empty row, or 0.
	width int
	flaw  *flaw // what ended the records early
}

type position struct{ offset, line int64 }

type record struct {
	fields []string
	quoted []bool // by field; a fitted header has fewer or more
	// endsInLF is set if its line end is not one that Windows writes.
	endsInLF bool
	// spaced is set if every field but the first is empty, starts with a space, or is quoted below the first record.
	spaced bool
	// afterGap is set if a blank line or an empty row comes before it.
	afterGap bool
	bytes    int
	// start and next are where it and the line after it begin, if it may be the header.
	start, next position
}

func (s *sample) hasRows() bool { return s.width > 0 }

// A sampler reads the start of a stream as often as there are dialects to try.
type sampler struct {
	stream *stream.Stream
	seen   bytes.Buffer
	base   sample
	splitter
	budget *input.Budget
	inGap  bool
}

// takeSample returns the start of a file in the dialect that fits it.
func takeSample(ctx context.Context, f input.File, opts Options) (*sample, error) {
	text, err := stream.Open(ctx, f, opts.Encoding)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	p := &sampler{stream: text, base: sample{file: f, textBytes: text.TextBytes(), start: position{line: 1}}, budget: input.NewBudget(nil)}
	var skip int64
	if delimiter := p.sepLine(); delimiter != 0 {
		opts.Delimiter, skip = cmp.Or(opts.Delimiter, delimiter), 1
	}
	if opts.Skip != nil {
		skip = max(skip, *opts.Skip)
	}
	if err := p.skipLines(ctx, skip); err != nil {
		return nil, fmt.Errorf("read %s: %w", f.Name, err)
	}
	s, err := p.sniff(ctx, opts)
	if err == nil && len(s.records) == 0 && s.flaw != nil {
		return nil, s.flaw.in(f.Name, nil)
	}
	return s, err
}

// sepPattern is the line by which Excel is told the delimiter, also as Excel saves it again.
var sepPattern = regexp.MustCompile(`^(?i)"?sep=([\t -~])"?[,;\t]*[\r\n]`)

// sepLine returns the delimiter that the first line states, or 0.
func (p *sampler) sepLine() byte {
	start, _ := p.stream.Peek(1024)
	if match := sepPattern.FindSubmatch(start); match != nil {
		return match[1][0]
	}
	return 0
}

// skipLines passes over the first n lines, whatever quotes they hold.
func (p *sampler) skipLines(ctx context.Context, n int64) error {
	for at := &p.base.start; at.line <= n; {
		b, err := p.stream.ReadByte()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && at.offset%sampleBytes == 0 {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		at.offset++
		if next, _ := p.stream.Peek(1); b == '\n' || b == '\r' && string(next) != "\n" {
			at.line++
		}
	}
	return nil
}

// read returns the first records in dialect d, from the top of the table on.
func (p *sampler) read(ctx context.Context, d dialect, opts Options) (*sample, error) {
	s := p.base
	s.dialect, p.inGap = d, false
	src := io.MultiReader(bytes.NewReader(p.seen.Bytes()), io.TeeReader(p.stream, &p.seen))
	k, sequel := chunker{feed: stream.Feed{Budget: p.budget}, dialect: d, line: s.start.line}, stream.More
	k.feed.Start(src, s.textBytes, int(min(sampleBytes, s.textBytes+1)))
	for offset := s.start.offset; sequel == stream.More && s.flaw == nil && s.wantsMore(offset); offset += int64(len(p.data)) {
		var err error
		if sequel, err = k.Next(ctx, &p.chunk); err != nil {
			return nil, err
		}
		if err := p.split(p.budget); err != nil {
			return nil, err
		}
		if p.collect(&s, offset); len(s.records) < sampleRecords {
			s.flaw = p.flaw
		}
	}
	s.dropTitle(opts)
	return &s, nil
}

// wantsMore asks for a header and a row at least, however long they are.
func (s *sample) wantsMore(offset int64) bool {
	return len(s.records) < 2 || len(s.records) < sampleRecords && offset-s.start.offset < sampleBytes/2
}

// collect adds the records of the chunk, which is at offset in the stream.
func (p *sampler) collect(s *sample, offset int64) {
	for i := 1; i < len(p.lines) && len(s.records) < sampleRecords; i++ {
		first, last := p.lines[i-1], p.lines[i]
		start, end := int(p.separators[first])+1, int(p.separators[last])+1
		if p.firstFilled(first, last) == last {
			if p.inGap = p.inGap || !p.insideCRLF(start); last-first > 1 && len(s.records) == 0 {
				s.width = int(min(last-first, maxSampleFields))
			}
			continue
		}
		r := record{bytes: end - start, afterGap: p.inGap, endsInLF: end <= len(p.data) && p.data[end-1] == '\n'}
		r.fields, r.quoted = p.texts(first, last)
		r.spaced = !slices.ContainsFunc(p.separators[first+1:last], func(at int32) bool {
			next := p.data[at+1]
			return next != ' ' && !p.isSeparator(next) && (next != p.quote || len(s.records) == 0)
		})
		if len(s.records) <= maxTitleRecords {
			if p.insideCRLF(end) {
				end++
			}
			r.start, r.next = position{offset + int64(start), p.lineAt(start)}, position{offset + int64(end), p.lineAt(end)}
		}
		s.records, p.inGap = append(s.records, r), false
		s.width = len(s.records[0].fields)
	}
}

// texts returns the text of the fields between two separators, or of as many
// as show that there are too many, and which of them are quoted.
func (p *sampler) texts(first, last int32) (fields []string, quoted []bool) {
	fields = make([]string, min(last-first, maxSampleFields))
	quoted = make([]bool, len(fields))
	for i := range fields {
		from, to := p.field(first + int32(i))
		if p.hasQuotes {
			from, to, quoted[i] = p.unquote(p.data, from, to)
		}
		if quoted[i] {
			fields[i] = string(p.appendUnescaped(nil, p.data[from:to]))
		} else {
			fields[i] = string(p.data[from:to])
		}
	}
	return fields, quoted
}

func (r record) isQuoted(place int) bool { return place < len(r.quoted) && r.quoted[place] }

// marksBareRows reports whether the header r is one by which COPY TO says that
// bare delimiters are a row of NULLs: of several plain names, just one is quoted.
func (r record) marksBareRows() bool {
	var plain, quoted int
	for place, name := range r.fields {
		if output.IsPlainName(name) {
			if plain++; r.isQuoted(place) {
				quoted++
			}
		}
	}
	return r.endsInLF && plain > 1 && quoted == 1
}

func (s *sample) isSpaced() bool {
	return len(s.records) > 1 && s.records[0].filled() > 1 && s.dialect.delimiter != ' ' &&
		!slices.ContainsFunc(s.records, func(r record) bool { return !r.spaced })
}

// quotesAll reports whether every field is quoted, numbers and dates too. Then
// quotes do not mark text, and a row of nothing but them holds no empty strings.
func (s *sample) quotesAll(opts Options) bool {
	if len(opts.Target) > 0 && !slices.ContainsFunc(opts.Target, func(c input.Column) bool { return !c.Type.IsBytes() }) {
		return false
	}
	hasValue := false
	for _, r := range s.records {
		for place, field := range r.fields {
			if field != "" && !r.isQuoted(place) {
				return false
			}
			hasValue = hasValue || kindOf(field, opts) == cell.Value
		}
	}
	return hasValue
}

// emptyAtEnd returns how many of the last fields are blank in every record of the usual width.
func (s *sample) emptyAtEnd() int {
	if len(s.records) == 0 {
		return 0
	}
	used := 1
	for _, r := range s.records {
		if len(r.fields) == s.width {
			used = max(used, r.used())
		}
	}
	return s.width - used
}

// describe returns the file that s is the start of.
func (s *sample) describe(hasHeader bool, opts Options) (f *file, err error) {
	names, rows, start := make([]string, s.width), s.records, s.start
	if hasHeader && len(rows) > 0 {
		names, rows, start = rows[0].fields, rows[1:], rows[0].next
	}
	f = &file{File: stream.File{File: s.file, TextBytes: s.textBytes}, dialect: s.dialect, offset: start.offset, line: start.line, firstRows: rows}
	f.spaced, f.shape = s.isSpaced(), shape{width: s.width, keepsEmpty: opts.NullString != nil && *opts.NullString == ""}
	if hasHeader && len(s.records) > 0 && !s.titled && s.records[0].marksBareRows() {
		f.shape.keepsEmpty = true
	}
	f.shape.quotesAll = s.quotesAll(opts)
	if empty, extra := s.emptyAtEnd(), s.width-len(opts.Target); hasHeader {
		f.shape.trailing = empty
	} else if extra > 0 && extra <= empty {
		f.shape.trailing = extra
	}
	if s.width <= fault.MaxColumns {
		names = names[:len(names)-f.shape.trailing]
	}
	var size int64
	for _, row := range rows {
		size += int64(row.bytes)
	}
	if size > 0 {
		f.Rows = max((s.textBytes-start.offset)*int64(len(rows))/size, int64(len(rows)))
	}
	f.names, err = input.Names(f.Name, names)
	return f, err
}

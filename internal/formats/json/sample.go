package json

import (
	"bytes"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

const (
	sampleBytes = 64 << 10
	// sampleValues bounds what is kept of the first rows of all the files together.
	sampleValues = 1 << 14
	// lookAhead is as much as a stream can peek at.
	lookAhead = 4096
)

// A layout is how a file arranges its objects.
type layout uint8

const (
	lines    layout = iota // one a line
	sequence               // one after another, each on any number of lines
	array
)

func (l layout) String() string {
	return [...]string{"JSON Lines", "JSON, one object after another", "JSON, an array of objects"}[l]
}

// Recognize reports whether a file is JSON: by how its text starts, or failing that by its name.
func Recognize(ctx context.Context, f input.File, encoding stream.Encoding) (bool, error) {
	text, err := stream.Open(ctx, f, encoding)
	if err != nil {
		return false, err
	}
	defer text.Close()
	start, _ := text.Peek(lookAhead)
	start = bytes.Join(bytes.Fields(start), nil)
	for _, opening := range [...]string{`{"`, `{}`, `[{`} {
		if bytes.HasPrefix(start, []byte(opening)) {
			return true, nil
		}
	}
	name := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(f.Name), ".gz"), ".zst")
	return string(start) == "[]" || slices.Contains([]string{".json", ".jsonl", ".ndjson"}, path.Ext(name)), nil
}

// layoutOf takes a file for lines unless its first object goes on to the next line.
func layoutOf(start []byte) layout {
	start = bytes.TrimSpace(start)
	if bytes.HasPrefix(start, []byte("[")) {
		return array
	}
	end := bytes.IndexAny(start, "\r\n")
	if end < 0 || start[0] != '{' || bytes.HasSuffix(bytes.TrimRight(start[:end], " \t,"), []byte("}")) || bytes.TrimLeft(start[end:], "\r\n")[0] == '{' {
		return lines
	}
	return sequence
}

// A sample is the keys and values of the first rows of some files.
type sample struct {
	parser
	values []sampled
}

type sampled struct {
	key  int32
	text []byte
}

// take adds the first rows of a file. What is wrong with them is left for a scan to report.
func (s *sample) take(ctx context.Context, listed input.File, opts Options) (*file, error) {
	const longest = 80 // no date is longer
	text, err := stream.Open(ctx, listed, opts.Encoding)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	start, _ := text.Peek(lookAhead)
	f := &file{File: stream.File{File: listed, TextBytes: text.TextBytes()}, layout: layoutOf(start)}
	opts.Log.Note(input.AboutLayout, f.Name, f.layout.String())
	k := newChunker(input.NewBudget(nil))
	if err := k.Start(f, text, sampleBytes); err != nil {
		return nil, err
	}
	sequel, err := k.Next(ctx, &s.chunk)
	if err != nil {
		return nil, err
	}
	var rows int64
	for s.begin(true); s.next(); rows++ {
		for _, m := range s.members {
			if m.key != unlistedKey && m.kind != null && len(s.values) < sampleValues && vec.ViewLen(m.view) <= longest {
				s.values = append(s.values, sampled{m.key, bytes.Clone(vec.ViewBytes(s.data, m.view))})
			}
		}
	}
	if f.Rows = rows; sequel == stream.More {
		f.Rows = max(rows, f.TextBytes*rows/int64(s.end))
	}
	return f, nil
}

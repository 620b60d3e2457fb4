package ingest

import (
	"slices"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// A column of a run's block has at most one blockShare of the memory limit, within these bounds.
const (
	blockShare                      = 128
	leastBlockBytes, mostBlockBytes = 2 << 20, 8 << 20
)

// A section is a stretch of sorted rows. Its parts count from its first row.
type section struct {
	rows  int
	order []int32 // nil for all rows as they stand
	parts []part
}

// sections cuts the rows wherever a block would grow too large. The merge reads
// a whole block for each key range that has a row in it, so with long values
// it would else read every run for every tablet. Short values make one section.
func (s *sortedRows) sections(memoryLimit int64) []section {
	rows, most := s.parts[len(s.parts)-1].to, int(min(max(memoryLimit/blockShare, leastBlockBytes), mostBlockBytes))
	long := slices.DeleteFunc(slices.Clone(s.columns), func(v *vec.Vector) bool {
		return len(v.Data) <= most || !slices.ContainsFunc(v.Words, func(view int64) bool { return vec.ViewLen(view) > most/tablet.BlockRows })
	})
	if len(long) == 0 {
		return []section{{rows, s.order, s.parts}}
	}
	order := s.order
	for row := len(order); row < rows; row++ {
		order = append(order, int32(row))
	}
	var sections []section
	for from := 0; from < rows; {
		to := rows
		for _, v := range long {
			to = from + rowsThatFit(v, order[from:to], most)
		}
		sections, from = append(sections, section{to - from, order[from:to], partsWithin(s.parts, from, to)}), to
	}
	return sections
}

// rowsThatFit returns how many of the rows, and at least one, make blocks of at most so many bytes.
func rowsThatFit(texts *vec.Vector, rows []int32, most int) int {
	size := 0
	for i, row := range rows {
		if i%tablet.BlockRows == 0 {
			size = 0
		}
		if size += vec.ViewLen(texts.Words[row]); size > most {
			return max(i, 1)
		}
	}
	return len(rows)
}

func partsWithin(parts []part, from, to int) (within []part) {
	for _, p := range parts {
		if p.from < to && from < p.to {
			within = append(within, part{p.partition, max(p.from, from) - from, min(p.to, to) - from})
		}
	}
	return within
}

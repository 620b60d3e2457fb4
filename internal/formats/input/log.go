package input

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
)

// A Topic orders the lines of a report.
type Topic uint8

// The topics, in the order in which a file is understood.
const (
	AboutLayout Topic = iota
	AboutBytes
	AboutTypes
	AboutValues
	AboutRows
)

// LeftOut is the fact about a column of the files that nothing asks for.
const LeftOut = "not among the columns to fill, so left out"

// A Log gathers what reading some files finds out, and their bad rows. It is
// safe for concurrent use. A nil Log keeps nothing and allows no bad row.
type Log struct {
	// MaxErrors is how many bad rows of each file are left out before one fails the scan.
	MaxErrors int64
	// KeepRows is set if Rejected will be called.
	KeepRows bool

	mu      sync.Mutex
	facts   map[fact]map[string]bool // and what each is true of
	rejects *Rejects                 // of the last scan
}

type fact struct {
	topic Topic
	text  string
}

// Note records that something is true of a subject: a file or a column.
func (l *Log) Note(topic Topic, subject, text string) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.facts == nil {
		l.facts = map[fact]map[string]bool{}
	}
	f := fact{topic, text}
	if l.facts[f] == nil {
		l.facts[f] = map[string]bool{}
	}
	l.facts[f][subject] = true
}

// NoteColumn is Note for a column.
func (l *Log) NoteColumn(topic Topic, name, text string) {
	l.Note(topic, fmt.Sprintf("%q", name), text)
}

// Report returns the facts, one a line, in an order that does not depend on who noted them first.
func (l *Log) Report() string {
	const shown = 8
	l.mu.Lock()
	defer l.mu.Unlock()
	var lines []string
	for _, f := range slices.SortedFunc(maps.Keys(l.facts), func(a, b fact) int {
		return cmp.Or(cmp.Compare(a.topic, b.topic), cmp.Compare(a.text, b.text))
	}) {
		subjects := slices.Sorted(maps.Keys(l.facts[f]))
		list := strings.Join(subjects[:min(len(subjects), shown)], ", ")
		if len(subjects) > shown {
			list += fmt.Sprintf(" and %d more", len(subjects)-shown)
		}
		lines = append(lines, list+": "+f.text)
	}
	if summary := l.rejects.summary(); summary != "" {
		lines = append(lines, summary)
	}
	return strings.Join(lines, "\n")
}

// NewRejects returns where a scan puts its bad rows, or nil if it may have none.
// Those of a scan that only studies the files are counted and then forgotten.
func (l *Log) NewRejects(budget *Budget, studying bool) *Rejects {
	if l == nil || l.MaxErrors == 0 {
		return nil
	}
	r := &Rejects{limit: l.MaxErrors, keep: l.KeepRows && !studying, budget: budget, files: map[string]*fileRejects{}}
	if !studying {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.rejects = r
	}
	return r
}

// Rejected returns the rows that the last scan left out, in order. The scan has ended.
func (l *Log) Rejected() []RowError {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.rejects == nil {
		return nil
	}
	slices.SortStableFunc(l.rejects.rows, func(a, b RowError) int { return cmp.Compare(a.morsel, b.morsel) })
	return l.rejects.rows
}

// Package history keeps the latest finished statements of a process, in
// bounded memory, for information_schema.engine_query_history.
package history

import (
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
)

const (
	capacity = 10000
	// One text is cut at maxText. While all together pass textBudget the oldest
	// are cut to shortText, so bulk statements cost bounded memory and no rows.
	maxText    = 16 << 10
	shortText  = 200
	textBudget = 4 << 20
)

// A Status is how a statement ended.
type Status string

// The statuses, under Firebolt's names.
const (
	Succeeded  Status = "ENDED_SUCCESSFULLY"
	ParseError Status = "PARSE_ERROR"
	Failed     Status = "EXECUTION_ERROR"
	Cancelled  Status = "CANCELED_EXECUTION"
)

// A Record is one finished statement.
type Record struct {
	ID int64
	// TxnID is 0 if the statement had no transaction.
	TxnID    uint64
	Start    time.Time
	Duration time.Duration
	Tenant   string
	Engine   string
	// Text is what Redact made of the statement.
	Text         string
	Status       Status
	ReturnedRows int64
	AffectedRows int64
	// Index names the aggregating indexes that answered, if any did.
	Index string
	// Report is what COPY FROM detected and left out, a fact a line.
	Report string
	meter.Usage
}

// A Column is one column of engine_query_history.
type Column struct {
	Name  string
	Type  vec.Type
	Value func(*Record) vec.Value
}

// Columns is all of engine_query_history.
var Columns = []Column{
	number("query_id", func(r *Record) int64 { return r.ID }),
	{"txn_id", vec.BigIntType, func(r *Record) vec.Value {
		return vec.Value{Type: vec.BigIntType, Word: int64(r.TxnID), Null: r.TxnID == 0}
	}},
	{"start_time", vec.TimestampTZType, func(r *Record) vec.Value { return vec.WordValue(vec.TimestampTZType, r.Start.UnixMicro()) }},
	number("duration_us", func(r *Record) int64 { return r.Duration.Microseconds() }),
	words("tenant", func(r *Record) string { return r.Tenant }),
	words("engine_name", func(r *Record) string { return r.Engine }),
	words("query_text", func(r *Record) string { return r.Text }),
	words("status", func(r *Record) string { return string(r.Status) }),
	number("returned_rows", func(r *Record) int64 { return r.ReturnedRows }),
	number("affected_rows", func(r *Record) int64 { return r.AffectedRows }),
	number("rcu", func(r *Record) int64 { return r.RCU }),
	number("wcu", func(r *Record) int64 { return r.WCU }),
	number("scanned_bytes", func(r *Record) int64 { return r.ScannedBytes }),
	number("written_bytes", func(r *Record) int64 { return r.WrittenBytes }),
	number("tablets_total", func(r *Record) int64 { return r.TabletsTotal }),
	number("tablets_scanned", func(r *Record) int64 { return r.TabletsScanned }),
	{"index_name", vec.TextType, func(r *Record) vec.Value { return vec.Value{Type: vec.TextType, Str: r.Index, Null: r.Index == ""} }},
}

func number(name string, get func(*Record) int64) Column {
	return Column{name, vec.BigIntType, func(r *Record) vec.Value { return vec.BigIntValue(get(r)) }}
}

func words(name string, get func(*Record) string) Column {
	return Column{name, vec.TextType, func(r *Record) vec.Value { return vec.TextValue(get(r)) }}
}

// A Ring holds the latest records. It is safe for concurrent use, and its zero value is empty.
type Ring struct {
	mu        sync.Mutex
	records   []Record // record n, counted from 0, is at n % capacity
	added     int64
	shortened int64 // the records below this have short texts
	textBytes int
}

// Add gives r the next ID and keeps a copy.
func (g *Ring) Add(r *Record) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.records) < capacity {
		g.records = append(g.records, Record{})
	}
	slot := &g.records[g.added%capacity]
	g.added++
	r.ID = g.added
	g.textBytes += len(r.Text) - len(slot.Text)
	*slot = *r

	for g.shortened = max(g.shortened, g.added-capacity); g.textBytes > textBudget; g.shortened++ {
		old := &g.records[g.shortened%capacity]
		short := cut(old.Text, shortText)
		g.textBytes += len(short) - len(old.Text)
		old.Text = short
	}
}

// Records returns a copy of the records, oldest first.
func (g *Ring) Records() []Record {
	g.mu.Lock()
	defer g.mu.Unlock()
	oldest := g.added % capacity
	records := make([]Record, 0, len(g.records))
	return append(append(records, g.records[oldest:]...), g.records[:oldest]...)
}

// cut returns at most size bytes of text, in memory of their own, so that a
// record never keeps a long script alive.
func cut(text string, size int) string {
	const ellipsis = "..."
	if len(text) <= size {
		return strings.Clone(text)
	}
	end := size - len(ellipsis)
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + ellipsis
}

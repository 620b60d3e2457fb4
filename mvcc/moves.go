package mvcc

import (
	"iter"

	"github.com/steledb/stele/internal/wire"
)

// Moves is a merge's row map. It says where each row of the output came from,
// in the order of the output, through its tablets one after another. A delete
// that overlaps the merge finds its rows by it. The zero value is empty.
//
// It is kept as runs, so it takes a few bytes for inputs that do not
// interleave, and about a byte a row for those that do.
type Moves struct {
	encoded wire.Writer
	ends    []int // for each input, the row after its last run in encoded
	open    run   // the last run, which may still grow
	rows    int
}

// A run is count rows of one input, from row on, that stay together.
type run struct{ input, row, count int }

// A run is stored as a varint, its input above two flags, and then the fields
// that the flags announce.
const (
	runSkips  = 1 << iota // it does not start where its input's last run ended
	runIsLong             // it has more than one row
	runFlags  = iota
)

// Add says that the next count rows of the output are those from row on of
// the merge's input numbered input. Rows are numbered as stored, deleted ones too.
func (m *Moves) Add(input, row, count int) {
	m.rows += count
	if input == m.open.input && row == m.open.row+m.open.count {
		m.open.count += count
		return
	}
	m.closeRun()
	m.open = run{input, row, count}
}

// Append adds the moves of the next part of the output, which was mapped apart.
func (m *Moves) Append(next *Moves) {
	for r := range next.runs() {
		m.Add(r.input, r.row, r.count)
	}
}

// Rows returns the number of rows of the output.
func (m *Moves) Rows() int { return m.rows }

// Size returns the bytes that m takes.
func (m *Moves) Size() int64 { return int64(cap(m.encoded.Buf)) }

// All yields the input and row that each row of the output came from.
func (m *Moves) All() iter.Seq2[int, int] {
	return func(yield func(input, row int) bool) {
		for r := range m.runs() {
			for i := range r.count {
				if !yield(r.input, r.row+i) {
					return
				}
			}
		}
	}
}

func (m *Moves) closeRun() {
	r := m.open
	if r.count == 0 {
		return
	}
	for len(m.ends) <= r.input {
		m.ends = append(m.ends, 0)
	}
	head, skip := r.input<<runFlags, r.row-m.ends[r.input]
	if skip != 0 {
		head |= runSkips
	}
	if r.count > 1 {
		head |= runIsLong
	}
	m.encoded.Count(head)
	if skip != 0 {
		m.encoded.Int(int64(skip))
	}
	if r.count > 1 {
		m.encoded.Count(r.count)
	}
	m.ends[r.input] = r.row + r.count
	m.open = run{}
}

func (m *Moves) runs() iter.Seq[run] {
	return func(yield func(run) bool) {
		for r := range storedRuns(wire.NewReader(m.encoded.Buf), len(m.ends)) {
			if !yield(r) {
				return
			}
		}
		if m.open.count > 0 {
			yield(m.open)
		}
	}
}

// stored returns the stored form.
func (m *Moves) stored() []byte {
	m.closeRun()
	return m.encoded.Buf
}

// storedRuns yields the runs in r, of a merge of so many inputs. Damage ends
// them and is left in r.Err.
func storedRuns(r *wire.Reader, inputs int) iter.Seq[run] {
	const maxRow = 1 << 31
	return func(yield func(run) bool) {
		ends := make([]int64, inputs)
		for r.Len() > 0 {
			head := r.Uint()
			input := head >> runFlags
			if input >= uint64(inputs) {
				r.Failf("a row map names input %d of %d", input, inputs)
				return
			}
			row, count := ends[input], uint64(1)
			if head&runSkips != 0 {
				row += r.Int()
			}
			if head&runIsLong != 0 {
				count = r.Uint()
			}
			if row < 0 || row >= maxRow || count == 0 || count >= maxRow {
				r.Failf("a row map has %d rows from row %d", count, row)
			}
			ends[input] = row + int64(count)
			if r.Err() != nil || !yield(run{int(input), int(row), int(count)}) {
				return
			}
		}
	}
}

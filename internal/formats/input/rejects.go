package input

import (
	"fmt"
	"sync"
)

// A RowError is a record that cannot be loaded, with where and why.
type RowError struct {
	File string
	Line int64
	// Column is the name of the column at fault, if one is.
	Column string
	Cause  error
	// Record is the row as the file has it, without its line end.
	Record string

	morsel int
}

func (e RowError) Error() string {
	if e.Column == "" {
		return fmt.Sprintf("%s line %d: %v", e.File, e.Line, e.Cause)
	}
	return fmt.Sprintf("%s line %d, column %q: %v", e.File, e.Line, e.Column, e.Cause)
}

func (e RowError) Unwrap() error { return e.Cause }

// Rejects is the bad rows of one scan. It is safe for concurrent use.
type Rejects struct {
	limit  int64
	keep   bool
	budget *Budget

	mu    sync.Mutex
	files map[string]*fileRejects
	rows  []RowError
}

type fileRejects struct {
	count int64
	first RowError
}

// Add takes the bad rows of a morsel, in order, and fails if their file has too
// many. Under InOrder the error names the file's first, whichever worker met it.
func (r *Rejects) Add(morsel int, rows []RowError) error {
	// rowOverhead is about what a RowError and its cause take beside the record.
	const rowOverhead = 512
	if len(rows) == 0 {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range rows {
		rows[i].morsel = morsel
	}
	file := r.files[rows[0].File]
	if file == nil {
		file = &fileRejects{first: rows[0]}
		r.files[rows[0].File] = file
	} else if morsel < file.first.morsel {
		file.first = rows[0]
	}
	if file.count += int64(len(rows)); file.count > r.limit {
		return fmt.Errorf("more rows are bad than MAX_ERRORS_PER_FILE = %d allows; the first is %w", r.limit, file.first)
	}
	if !r.keep {
		return nil
	}
	var size int64
	for _, row := range rows {
		size += int64(len(row.Record)) + rowOverhead
	}
	r.rows = append(r.rows, rows...)
	return r.budget.Take(size)
}

func (r *Rejects) summary() string {
	if r == nil {
		return ""
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	var all fileRejects
	for _, file := range r.files {
		if all.count == 0 || file.first.morsel < all.first.morsel {
			all.first = file.first
		}
		all.count += file.count
	}
	switch all.count {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("1 bad row was left out: %v", all.first)
	}
	return fmt.Sprintf("%d bad rows were left out; the first is %v", all.count, all.first)
}

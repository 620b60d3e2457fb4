package json

import (
	"slices"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
)

// ScanSome is Scan of the files whose names keep accepts. The others still have their say in how values are spelled.
func (t *Table) ScanSome(keep func(name string) bool, fields []input.Field, memory *mem.Account) input.Source {
	s := t.Scan(fields, memory).(*source)
	s.files = slices.DeleteFunc(slices.Clone(s.files), func(f *file) bool { return !keep(f.Name) })
	return s
}

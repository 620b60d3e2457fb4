package input

import "github.com/steledb/stele/internal/vec"

// Bounds is what a file states of a field in some rows. The zero Bounds promise nothing.
type Bounds struct {
	// Min and Max, where set, have the field's type and bound the values that are not NULL.
	Min, Max        *vec.Value
	NoNull, AllNull bool
}

package exec

import (
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

// appendUnseen puts the rows of cols in seen, and appends the number of each that was not there yet.
func appendUnseen(unseen []int32, seen *group.Table, cols []*vec.Vector, rows int) ([]int32, error) {
	found, err := seen.Insert(cols, rows)
	if err != nil {
		return nil, err
	}
	next := found.Known // new keys are numbered in order
	for row, id := range found.IDs() {
		if int(id) == next {
			unseen, next = append(unseen, int32(row)), next+1
		}
	}
	return unseen, nil
}

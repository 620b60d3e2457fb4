package agg

import "github.com/steledb/stele/internal/vec"

func newMode(c *Call) State {
	var order vec.Order
	if len(c.OrderBy) > 0 {
		order = c.OrderBy[0].Order
	}
	return &holistic{result: c.Type, order: []inputOrder{{0, order}}, finish: mostFrequent}
}

// mostFrequent adds the value of the longest run of equal rows: the first, if some tie.
func mostFrequent(result *vec.Vector, inputs []*vec.Vector, rows []int32) error {
	v, best, longest := inputs[0], rows[0], 0
	for start, end := 0, 0; start < len(rows); start = end {
		for end < len(rows) && vec.CompareRows(v, int(rows[start]), v, int(rows[end])) == 0 {
			end++
		}
		if end-start > longest {
			best, longest = rows[start], end-start
		}
	}
	result.AppendValue(v.Value(int(best)))
	return nil
}

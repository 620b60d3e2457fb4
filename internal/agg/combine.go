package agg

import "github.com/steledb/stele/internal/vec"

// ZeroForNoRows reports whether f gives 0 for no rows. All others give NULL.
func (f *Func) ZeroForNoRows() bool { return f.Name == "count" || f.Name == "approx_count_distinct" }

// Combiner names the function that makes c's result for a group from its
// results for the group's parts, or is empty if there is none.
func (c *Call) Combiner() string {
	switch name := c.Func.Name; {
	case c.NeedsDistinct() || name == "approx_count_distinct":
	case c.Func.idempotent:
		return name
	case name == "count", name == "sum" && c.Type.Kind != vec.Real: // A REAL sum is rounded only once.
		return "sum"
	}
	return ""
}

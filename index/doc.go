// Package index finds the tablets and blocks that a statement must read, and
// keeps aggregating indexes.
//
// Each tablet has a piece of each aggregating index: its live rows, grouped, in
// small tablets of their own. A Keeper builds pieces and amends them when rows
// are deleted. A tablet may lack a piece, and queries then group its rows
// instead; so whatever cannot be kept exactly is dropped, never left stale.
//
// It is a part of the engine and no promise to users: its API changes freely.
package index

// Package index finds the tablets and blocks that a statement must read.
//
// It is a part of the engine and no promise to users: its API changes freely.
package index

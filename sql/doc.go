// Package sql takes a statement from text to result.
//
// An Engine is one open database. A Session holds a connection's settings and
// transaction, and runs Scripts: parsed text that keeps its plans. Each
// statement that runs is a Cursor, which owns the statement's snapshot, memory
// and meter until it finishes. The stages in between are packages under
// internal: parse, bind, plan and exec.
//
// The package is a part of the engine and no promise to users: programs use
// package stele.
package sql

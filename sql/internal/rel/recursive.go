package rel

// A Recursive yields the rows of Start, and then those of Step again and again
// until it has none. In Step, a LastRound reads what the round before yielded.
// The columns of both match Cols by position and type.
type Recursive struct {
	*Recursion
	Start, Step Node
	Cols        []Column
	// Distinct leaves out each row that has been yielded already.
	Distinct bool
}

// A Recursion ties a Recursive to its LastRound nodes, by its address.
type Recursion struct {
	Name string // for EXPLAIN
}

// A LastRound yields all the columns of its recursion's latest rows.
type LastRound struct {
	*Recursion
	Cols []Column
}

// Columns implements Node.
func (n *Recursive) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *LastRound) Columns() []Column { return n.Cols }

// Inputs implements Node.
func (n *Recursive) Inputs() []Node { return []Node{n.Start, n.Step} }

// Inputs implements Node.
func (*LastRound) Inputs() []Node { return nil }

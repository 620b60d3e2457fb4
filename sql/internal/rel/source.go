package rel

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/schema"
)

// RowID stands in Scan.Sources for the row's address, a BIGINT that exec defines.
const RowID expr.ColumnID = -1

// A Scan reads a table. It may yield no columns, and then only counts rows.
type Scan struct {
	Table *schema.Table
	Cols  []Column
	// Sources has the table's column id, or RowID, for each of Cols.
	Sources []expr.ColumnID
	// Filters are conjuncts over Cols.
	Filters []*expr.Expr
	// Output has the positions in Cols of what the scan yields; the rest only filter.
	Output []int
}

// Values yields rows of expressions without columns, of the types of Cols.
// With no Rows it is the empty relation; SELECT without FROM reads one row of no columns.
type Values struct {
	Cols []Column
	Rows [][]*expr.Expr
}

// A Series is generate_series. Start and Stop have the type of Col: an integer, a
// narrow NUMERIC or a timestamp. Step has that type, or is an INTERVAL. None has columns.
type Series struct {
	Col               Column
	Start, Stop, Step *expr.Expr
}

// Files reads CSV or Parquet files: Fields[i] gives Cols[i].
type Files struct {
	Cols   []Column
	Files  *formats.Files
	Fields []formats.Field
	// Table names the external table that they are, if any. Only that is metered.
	Table string
}

// A System reads a table of information_schema, whose column Fields[i] gives Cols[i].
type System struct {
	Name   string
	Cols   []Column
	Fields []int
}

// A Shared reads a subtree that runs once for all its readers. The column at
// position Fields[i] of Source.Input gives Cols[i].
type Shared struct {
	Source *SharedSource
	Cols   []Column
	Fields []int
}

// A SharedSource is known by its address. Its Input is not among its readers' Inputs.
type SharedSource struct {
	Name  string // for EXPLAIN
	Input Node
}

// Columns implements Node.
func (n *Scan) Columns() []Column {
	cols := make([]Column, len(n.Output))
	for i, at := range n.Output {
		cols[i] = n.Cols[at]
	}
	return cols
}

// Columns implements Node.
func (n *Values) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *Files) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *System) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *Shared) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *Series) Columns() []Column { return []Column{n.Col} }

// Inputs implements Node.
func (*Scan) Inputs() []Node { return nil }

// Inputs implements Node.
func (*Values) Inputs() []Node { return nil }

// Inputs implements Node.
func (*Series) Inputs() []Node { return nil }

// Inputs implements Node.
func (*Files) Inputs() []Node { return nil }

// Inputs implements Node.
func (*System) Inputs() []Node { return nil }

// Inputs implements Node.
func (*Shared) Inputs() []Node { return nil }

package sql

import (
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/exec"
)

var explainColumns = []Column{{"plan", vec.TextType}}

// explain never changes a table: of a write, ANALYZE runs only the part that finds the rows.
func (x *execution) explain(explain *bind.Explain) error {
	rows, indent := newBatch(explainColumns), ""
	if heading := writeHeading(explain.Inner); heading != "" {
		rows.AppendRow(vec.TextValue(heading))
		indent = "  "
	}
	if root := rootOf(explain.Inner); root != nil {
		lines, err := exec.Explain(x.ctx, &x.env, *root, explain.Analyze)
		if err != nil {
			return err
		}
		for _, line := range lines {
			rows.AppendRow(vec.TextValue(indent + line))
		}
	}
	x.answer(explainColumns, rows)
	return nil
}

func writeHeading(bound bind.Bound) string {
	switch bound := bound.(type) {
	case *bind.Insert:
		return "Insert into " + bound.Table.Name
	case *bind.Delete:
		return "Delete from " + bound.Table.Name
	case *bind.Update:
		return "Update " + bound.Table.Name
	case *bind.Nothing:
		return "Nothing to do"
	}
	return ""
}

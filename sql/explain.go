package sql

import (
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/exec"
)

var explainColumns = []Column{{"plan", vec.TextType}}

func (x *execution) explain(explain *bind.Explain) error {
	lines, err := x.planLines(explain)
	if err != nil {
		return err
	}
	rows, heading := newBatch(explainColumns), writeHeading(explain.Inner)
	if heading != "" {
		rows.AppendRow(vec.TextValue(heading))
	}
	for i, line := range lines {
		if isCost := i == len(lines)-1; heading != "" && !isCost {
			line = "  " + line
		}
		rows.AppendRow(vec.TextValue(line))
	}
	x.answer(explainColumns, rows)
	return nil
}

// planLines carries out a write that it is to analyze, as PostgreSQL does.
func (x *execution) planLines(explain *bind.Explain) (lines []string, err error) {
	root := rootOf(explain.Inner)
	if root == nil {
		return nil, nil
	}
	if _, reads := explain.Inner.(*bind.Query); reads || !explain.Analyze {
		return exec.Explain(x.ctx, &x.env, *root, explain.Analyze)
	}
	if _, exports := explain.Inner.(*bind.Export); !exports {
		if err := x.checkWritable(); err != nil {
			return nil, err
		}
	}
	err = x.atomically(func() (err error) {
		lines, err = exec.Analyze(x.ctx, &x.env, *root, func() error { return x.change(explain.Inner) })
		return err
	})
	return lines, err
}

func writeHeading(bound bind.Bound) string {
	switch bound := bound.(type) {
	case *bind.Insert:
		return "Insert into " + bound.Table.Name
	case *bind.Export:
		return "Write " + bound.Location
	case *bind.Delete:
		return "Delete from " + bound.Table.Name
	case *bind.Update:
		return "Update " + bound.Table.Name
	case *bind.Nothing:
		return "Nothing to do"
	}
	return ""
}

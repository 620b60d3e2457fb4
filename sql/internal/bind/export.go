package bind

import (
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// An Export is COPY TO: it writes the rows of Source, as Columns, to the file at Location.
type Export struct {
	statement
	Source   rel.Node
	Columns  []formats.Column
	Location string
	Options  formats.ExportOptions
}

func (b *binder) copyTo(c *parse.CopyTo) Bound {
	e := &Export{Location: c.Path.Text}
	b.setOptions(c.Options, e.Options.Set)
	b.check(c.Path.Pos, e.Options.Complete(e.Location))
	e.Source = b.root().query(c.Query).node
	for _, col := range e.Source.Columns() {
		e.Columns = append(e.Columns, formats.Column{Name: col.Name, Type: col.Type})
	}
	return e
}

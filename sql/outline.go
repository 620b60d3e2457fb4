package sql

import "github.com/steledb/stele/sql/internal/parse"

// Outline returns the names of the tables and views, each with those of its
// columns, as SQL spells them. It is for completion: it runs no statement, so
// it costs nothing, and knows of other processes' changes only what the last did.
func (s *Session) Outline() map[string][]string {
	catalog := definitions{s.engine.db.Latest()}
	if s.txn != nil {
		catalog = definitions{s.txn.Catalog()}
	}
	outline := map[string][]string{}
	for _, name := range catalog.Names() {
		var columns []string
		if table := catalog.Table(name); table != nil {
			for _, column := range table.Columns {
				columns = append(columns, parse.Quote(column.Name))
			}
		}
		outline[parse.Quote(name)] = columns
	}
	for name, columns := range systemColumns {
		name = "information_schema." + name
		for _, column := range columns {
			outline[name] = append(outline[name], parse.Quote(column.Name))
		}
	}
	return outline
}

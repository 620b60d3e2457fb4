package bind

import (
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

const seriesName = "generate_series"

var tableFuncs = []string{seriesName, "read_csv", "read_json", "read_parquet"}

func (s *scope) tableFunc(f *parse.TableFunc) rel.Node {
	switch f.Name {
	case seriesName:
		return s.series(f)
	case "read_csv", "read_csv_auto":
		return s.readFiles(f, formats.CSV)
	case "read_parquet":
		return s.readFiles(f, formats.Parquet)
	case "read_json", "read_json_auto", "read_ndjson":
		return s.readFiles(f, formats.JSON)
	case "unnest":
		s.lacks(f.Pos, f.Name)
	}
	s.failf(f.Pos, "table function %q does not exist%s", f.Name, fault.Suggest(f.Name, tableFuncs))
	return nil
}

// functionSource returns the result of a table function as a table.
func (b *binder) functionSource(name string, node rel.Node) source {
	if files, ok := node.(*rel.Files); ok {
		return b.withSourceName(name, files, files.Cols)
	}
	return sourceOf(name, node)
}

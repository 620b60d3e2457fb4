package bind

import (
	"github.com/steledb/stele/internal/expr"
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

func hasColumns(e *expr.Expr) bool { return !rel.Set(nil).Covers(e) }

func (s *scope) readFiles(f *parse.TableFunc, format formats.Type) rel.Node {
	if len(f.Args) != 1 {
		s.failf(f.Pos, "%s takes one path, and then options such as header = true", f.Name)
	}
	path := s.constant(f.Name, f.Args[0])
	if path.Op != expr.OpConst || !path.Type.IsBytes() || path.Value.Null {
		s.failf(f.Args[0].At(), "the path of %s must be written out, in single quotes", f.Name)
	}
	return s.allFields(f.Pos, s.open(f.Args[0].At(), path.Value.Str, formats.Options{Type: format}, f.Options))
}

func (b *binder) open(pos parse.Pos, path string, options formats.Options, given []parse.Option) *formats.Files {
	b.setOptions(given, options.Set)
	options.Workers = b.env.Workers
	files, err := b.env.OpenFiles(b.ctx, path, options)
	checkFiles(err)
	b.checkWidth(pos, len(files.Names()))
	return files
}

// checkFiles passes on an error that has its own place, in a file.
func checkFiles(err error) {
	if err != nil {
		fault.Abort(err)
	}
}

// allFields reads every column of files as the type detected for it.
func (b *binder) allFields(pos parse.Pos, files *formats.Files) *rel.Files {
	types, err := files.DetectTypes(b.ctx, b.env.Workers)
	checkFiles(err)
	node := &rel.Files{Files: files}
	for i, name := range files.Names() {
		node.Cols = append(node.Cols, b.newColumn(name, types[i]))
		node.Fields = append(node.Fields, formats.Field{Index: i, Type: types[i], Name: name})
	}
	b.spend(pos, 0)
	return node
}

package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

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

// withSourceName returns cols of files as a table, which also has $source_file_name.
func (b *binder) withSourceName(table string, files *rel.Files, cols []rel.Column) source {
	files.Files.Declare(files.Fields)
	src := source{files, named(table, cols)}
	if !slices.ContainsFunc(cols, func(c rel.Column) bool { return sameName(c.Name, formats.SourceName) }) {
		col := b.newColumn(formats.SourceName, vec.TextType)
		files.Cols = append(files.Cols, col)
		files.Fields = append(files.Fields, formats.Field{Index: formats.SourceIndex, Type: col.Type})
		src.columns = append(src.columns, column{Column: col, table: table, hidden: true})
	}
	return src
}

// storable returns the columns of files, with an INTERVAL, which no table can store, read as text.
func storable(files *rel.Files) []rel.Column {
	for i, col := range files.Cols {
		if col.Type.Kind == vec.Interval {
			files.Cols[i].Type, files.Fields[i].Type = vec.TextType, vec.TextType
		}
	}
	return files.Cols
}

func (b *binder) setOptions(given []parse.Option, set func(name string, value vec.Value) error) {
	seen := nameSet{}
	for _, option := range given {
		if !seen.add(formats.OptionName(option.Name.Text)) {
			b.failf(option.Name.Pos, "option %s is given twice", option.Name.Text)
		}
		b.check(option.Name.Pos, set(option.Name.Text, option.Value))
	}
}

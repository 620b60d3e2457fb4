package stele_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// layers is the import order, from the top: a package imports only from
// layers below its own. A name covers the packages under it that are not
// named themselves. What lies under internal and is not named is the ground,
// whose packages import only each other.
var layers = [][]string{
	{"cmd", "bench", "examples"},
	{"server", "sqldriver", "arrowio", "internal/slt"},
	{"."},
	{"internal/hook"},
	{"sql"},
	{"sql/internal/exec"},
	{"sql/internal/plan"},
	{"sql/internal/bind"},
	{"sql/internal/rel", "sql/internal/parse"},
	{"internal/ingest", "internal/formats", "internal/history"},
	{"compaction"},
	{"mvcc"},
	{"index", "internal/tabletest"},
	{"tablet"},
	{"meter"},
	{"objstore"},
	{"internal"},
}

// layerOf returns a package's layer and the name that covers it, or -1.
func layerOf(pkg string) (int, string) {
	for name := pkg; name != "." || pkg == "."; name = path.Dir(name) {
		if i := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, name) }); i >= 0 {
			return i, name
		}
	}
	return -1, ""
}

func TestImportsPointDown(t *testing.T) {
	const module = "github.com/steledb/stele"
	checked := 0
	check(t, filepath.WalkDir(".", func(file string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go") {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		layer, name := layerOf(filepath.ToSlash(filepath.Dir(file)))
		if layer < 0 {
			t.Errorf("%s is in no layer", file)
		}
		for _, spec := range parsed.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
			if !ours {
				continue
			}
			checked++
			if below, other := layerOf(path.Join(".", imported)); below <= layer && other != name {
				t.Errorf("%s imports %s, which is not below it", file, spec.Path.Value)
			}
		}
		return nil
	}))
	if checked == 0 {
		t.Error("found no imports to check")
	}
}

package stele_test

import (
	"path/filepath"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/slt"
)

// TestSQLiteSuite runs every file of SQLite's sqllogictest suite that the outside data has.
func TestSQLiteSuite(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(outsideData(t), "sqllogictest", "*.test"))
	check(t, err)
	if len(paths) == 0 {
		t.Skip("the outside data has no sqllogictest files")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			runFile(t, open(t, "", stele.Options{}), path, readFile(t, path), slt.Runner{SQLiteForm: true})
		})
	}
}

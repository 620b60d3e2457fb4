package stele_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/slt"
)

// TestSLT runs each .slt file under testdata in memory, and the small ones
// again on a directory and without pruning. A record can opt out of those
// with "skipif directory" or "skipif unpruned".
func TestSLT(t *testing.T) {
	err := filepath.WalkDir("testdata", func(path string, _ fs.DirEntry, err error) error {
		if name, ok := strings.CutSuffix(filepath.ToSlash(path), ".slt"); ok {
			t.Run(strings.TrimPrefix(name, "testdata/"), func(t *testing.T) { runCases(t, path) })
		}
		return err
	})
	check(t, err)
}

func runCases(t *testing.T, path string) {
	t.Parallel()
	text := readFile(t, path)
	large := strings.Contains(text, "${DATA}")
	if large {
		if testing.Short() && strings.Contains(text, "flights-3m") {
			t.Skip("three million rows are too many for -short")
		}
		text = strings.ReplaceAll(text, "${DATA}", filepath.ToSlash(outsideData(t)))
	}
	t.Run("memory", func(t *testing.T) { runFile(t, open(t, "", stele.Options{}), path, text, slt.Runner{}) })
	if large || testing.Short() {
		return
	}
	t.Run("directory", func(t *testing.T) {
		runFile(t, open(t, t.TempDir(), stele.Options{}), path, text, slt.Runner{Names: []string{"directory"}})
	})
	if strings.Contains(text, "max_rcu") || strings.Contains(text, "use_pruning") {
		return
	}
	t.Run("unpruned", func(t *testing.T) {
		showsCost := func(sql string) bool {
			return strings.Contains(sql, "engine_query_history") || strings.Contains(sql, "EXPLAIN")
		}
		runFile(t, open(t, "", stele.Options{DisablePruning: true}), path, text, slt.Runner{Names: []string{"unpruned"}, Unchecked: showsCost})
	})
}

// TestSQLiteSuite runs the files of SQLite's sqllogictest suite that the outside data has.
func TestSQLiteSuite(t *testing.T) {
	dir := filepath.Join(outsideData(t), "sqllogictest")
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".test" {
			t.Run(filepath.Base(path), func(t *testing.T) {
				t.Parallel()
				runFile(t, open(t, "", stele.Options{}), path, readFile(t, path), slt.Runner{SQLiteForm: true})
			})
		}
		return err
	}))
}

func runFile(t *testing.T, db *stele.DB, path, text string, runner slt.Runner) {
	runner.Conn = connect(t, db)
	runner.Names = append(runner.Names, "stele", "postgresql")
	for i, failure := range runner.Run(t.Context(), text) {
		if i == 20 {
			t.Fatal("and more")
		}
		t.Errorf("%s %v", path, failure)
	}
}

// outsideData returns the folder of data that the project does not carry.
func outsideData(t *testing.T) string {
	dir := os.Getenv("STELE_TESTDATA")
	if dir == "" {
		t.Skip("STELE_TESTDATA is not set")
	}
	return dir
}

func readFile(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

package s3_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
	"github.com/steledb/stele/internal/slt"
)

// TestSLTOnARealServer runs the SQL cases that need no outside data on a database in a bucket.
func TestSLTOnARealServer(t *testing.T) {
	if os.Getenv(s3test.EndpointVariable) == "" {
		t.Skip(s3test.EndpointVariable + " is not set")
	}
	s3test.Start(t)
	t.Chdir("../..")
	files := 0
	check(t, filepath.WalkDir("testdata", func(path string, _ fs.DirEntry, err error) error {
		text, _ := os.ReadFile(path) // A folder has none.
		if filepath.Ext(path) != ".slt" || strings.Contains(string(text), "${") {
			return err
		}
		files++
		t.Run(path, func(t *testing.T) {
			db, err := stele.Open(t.Context(), fmt.Sprint(home, files), stele.Options{})
			check(t, err)
			defer db.Close()
			conn, err := db.Conn(t.Context())
			check(t, err)
			runner := slt.Runner{Conn: conn, Names: []string{"stele", "postgresql", "directory"}}
			for _, failure := range runner.Run(t.Context(), string(text)) {
				t.Error(failure)
			}
		})
		return nil
	}))
}

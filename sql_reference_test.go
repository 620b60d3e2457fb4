package stele_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/agg"
)

var (
	sqlBlock = regexp.MustCompile("(?s)```sql\n(.*?)```")
	// sqlExample is a statement, and the rows shown under it.
	sqlExample = regexp.MustCompile(`(?s)(.*?);\n((?:--> [^\n]*\n)*)`)
)

func TestSQLReference(t *testing.T) {
	conn, page := connect(t, open(t, "", stele.Options{})), strings.ReplaceAll(readFile(t, "docs/sql.md"), "\r", "")
	checked := 0
	for _, block := range sqlBlock.FindAllStringSubmatch(page, -1) {
		for _, example := range sqlExample.FindAllStringSubmatch(block[1], -1) {
			shown := strings.TrimSuffix(strings.TrimPrefix(example[2], "--> "), "\n")
			want := strings.ReplaceAll(shown, "\n--> ", "; ")
			if got, err := rowsText(t.Context(), conn, example[1]); err != nil || got != want {
				t.Errorf("%s: got %q, %v, want %q", example[1], got, err, want)
			}
			checked += strings.Count(example[2], "\n")
		}
	}
	if shown := strings.Count(page, "\n--> "); checked != shown || checked == 0 {
		t.Errorf("checked %d of the %d rows shown", checked, shown)
	}
	for _, name := range agg.Names() {
		if !strings.Contains(page, "`"+name+"(") {
			t.Errorf("aggregate %s is not in the reference", name)
		}
	}
}

package stele_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/expr"
)

// functionExample is a table row that ends with an expression and its result, both as code.
var functionExample = regexp.MustCompile("(?m)^\\|.*\\|.* \\| `([^`]+)` \\| `([^`]+)` \\|$")

func TestFunctionReference(t *testing.T) {
	db, page := open(t, "", stele.Options{}), strings.ReplaceAll(readFile(t, "docs/functions.md"), "\r", "")
	examples := functionExample.FindAllStringSubmatch(page, -1)
	if len(examples) < 90 {
		t.Fatalf("found only %d examples", len(examples))
	}
	for _, example := range examples {
		expression := strings.ReplaceAll(example[1], `\|`, "|")
		if got, err := rowsText(t.Context(), db, "SELECT CAST(("+expression+") AS TEXT)"); err != nil || got != example[2] {
			t.Errorf("%s: got %s, %v, want %s", expression, got, err, example[2])
		}
	}
	for _, name := range expr.FunctionNames() {
		if !strings.Contains(page, "`"+name+"(") && !strings.Contains(page, "`"+name+"`") {
			t.Errorf("function %s is not in the reference", name)
		}
	}
}

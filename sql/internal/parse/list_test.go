package parse

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/fault"
)

func TestLongListYieldsEveryItemInItsPlace(t *testing.T) {
	nested := "(SELECT 1 IN (0" + strings.Repeat(", 0", maxDroppedTokens) + "))"
	var sql strings.Builder
	var want []string
	sql.WriteString("SELECT ?, a IN (")
	params := 1
	for i := range 3 * runTokens {
		switch at := sql.Len(); {
		case i == runTokens:
			want = append(want, fmt.Sprint("query at ", at))
			sql.WriteString(nested)
		case i%7 == 0:
			want = append(want, fmt.Sprint("parameter ", params, " at ", at))
			sql.WriteString("?")
			params++
		default:
			want = append(want, fmt.Sprint(-i, " at ", at))
			fmt.Fprint(&sql, -i)
		}
		sql.WriteString(" /* , */, ")
	}
	text := strings.TrimSuffix(sql.String(), ", ") + ")"
	list := one(t, text).Body.(*Query).Rows.(*Select).Items[1].Expr.(*In).List
	for range 2 {
		var got []string
		for run := range list.Runs() {
			for _, item := range run {
				switch item := item.(type) {
				case *Param:
					got = append(got, fmt.Sprint("parameter ", item.Index, " at ", item.Pos))
				case *Literal:
					got = append(got, fmt.Sprint(item.Text, " at ", item.Pos))
				case *Subquery:
					got = append(got, fmt.Sprint("query at ", item.Pos))
				}
			}
		}
		if !list.Long() || !slices.Equal(got, want) {
			t.Fatalf("got %d items that differ from the %d written", len(got), len(want))
		}
	}
}

func TestOnlyTreesThatAreKeptTakeMemory(t *testing.T) {
	const n = 10 * runTokens
	reserve := func(bytes int64) error {
		if bytes > 3*runTokens*tokenBytes {
			return fault.ErrLimit
		}
		return nil
	}
	for sql, want := range map[string]error{
		"VALUES (1)" + strings.Repeat(", (1)", n):             nil,
		"SELECT a IN (1" + strings.Repeat(", 1", n) + ")":     nil,
		"SELECT a" + strings.Repeat(" OR a", n):               nil,
		"SELECT a" + strings.Repeat(" AND a", n):              nil,
		"SELECT 1" + strings.Repeat(" UNION SELECT 1", n):     fault.ErrLimit,
		"SELECT coalesce(a" + strings.Repeat(", a", n) + ")":  fault.ErrLimit,
		strings.Repeat("INSERT INTO t VALUES (1), (2);\n", n): fault.ErrLimit,
	} {
		if _, err := Parse(t.Context(), sql, reserve); !errors.Is(err, want) {
			t.Errorf("%.40s: got %v, want %v", sql, err, want)
		}
	}
}

func TestParsingStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Parse(ctx, "SELECT a"+strings.Repeat(" OR a", pollTokens)+" OR", nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

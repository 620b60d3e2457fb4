package stele_test

import (
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

func TestBatchesJoinATransaction(t *testing.T) {
	ctx, db := t.Context(), open(t, "", stele.Options{})
	_, err := db.Exec(ctx, "CREATE TABLE a (k INT, day DATE, n BIGINT, note TEXT DEFAULT 'none') PRIMARY INDEX k")
	check(t, err)
	tx, err := db.Begin(ctx)
	check(t, err)
	_, err = tx.Exec(ctx, "CREATE TABLE b (day TEXT, k BIGINT)")
	check(t, err)

	batch := vec.NewBatch(vec.TextType, vec.BigIntType)
	batch.AppendRow(vec.TextValue("2030-01-02"), vec.BigIntValue(2))
	batch.AppendRow(vec.NullValue(vec.TextType), vec.BigIntValue(1))
	rows := []sql.TableRows{{Table: "b", Batches: []*vec.Batch{batch}}, {Table: "A", Columns: []string{"Day", "k"}, Batches: []*vec.Batch{batch}}}
	outcome, err := hook.Session(tx).Append(ctx, rows...)
	check(t, err)
	if u := outcome.Usage; outcome.RowsAffected != 4 || u.WrittenBytes != 10+2*8+2*(4+4+4) || u.WCU != 1 {
		t.Errorf("outcome %+v", outcome)
	}

	batch.AppendRow(vec.TextValue("never"), vec.BigIntValue(3))
	if _, err = hook.Session(tx).Append(ctx, rows...); err == nil || !strings.Contains(err.Error(), `column "day"`) {
		t.Errorf("a bad date gave %v", err)
	}
	check(t, tx.Commit(ctx))
	got, err := rowsText(ctx, db, "SELECT string_agg(k || ':' || coalesce(day::TEXT, '-') || note, ' ' ORDER BY k) || (SELECT count(*) FROM b) FROM a")
	if want := "1:-none 2:2030-01-02none2"; err != nil || got != want {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
}

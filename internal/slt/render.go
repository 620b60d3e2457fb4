package slt

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vec"
)

// fetch returns a query's rows as text.
func (r *Runner) fetch(ctx context.Context, record record) (result [][]string, err error) {
	rows, err := r.Conn.Query(ctx, record.sql)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if columns := len(rows.Columns()); columns != len(record.types) {
		return nil, fmt.Errorf("got %d columns, want %d", columns, len(record.types))
	}
	for rows.Next() {
		batch, row := hook.Row(rows)
		texts := make([]string, len(batch.Cols))
		for i, column := range batch.Cols {
			texts[i] = r.render(column.Value(row), record.types[i])
		}
		result = append(result, texts)
	}
	return result, rows.Err()
}

func (r *Runner) render(v vec.Value, letter byte) string {
	if v.Null {
		return "NULL"
	}
	if v.Type.Kind == vec.Boolean && letter != 'T' {
		v = vec.BigIntValue(v.Word)
	}
	text := expr.FormatValue(v)
	number, err := strconv.ParseFloat(text, 64)
	finite := err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
	switch {
	case letter == 'R' && finite:
		return strconv.FormatFloat(number, 'f', 3, 64)
	case letter == 'I' && finite && (v.Type.IsFloat() || v.Type.IsBytes()):
		return strconv.FormatFloat(math.Trunc(number)+0, 'f', 0, 64) // adding 0 turns -0 into 0
	case letter == 'I' && v.Type.Kind == vec.Numeric:
		whole, _ := v.Digits().QuoRem(vec.Pow10(int(v.Type.Scale)))
		return whole.Big().String()
	case text == "":
		return "(empty)"
	case v.Type.IsTimestamp():
		return strings.TrimSuffix(text, " 00:00:00")
	case r.SQLiteForm:
		return asciiOnly(text)
	}
	return text
}

func asciiOnly(text string) string {
	ascii := []byte(text)
	for i, c := range ascii {
		if c < ' ' || c > '~' {
			ascii[i] = '@'
		}
	}
	return string(ascii)
}

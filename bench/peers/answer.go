package main

import (
	"cmp"
	"database/sql"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/duckdb/duckdb-go/v2"
)

// An answer is rows of values as a driver gave them.
type answer [][]any

// A numeric is Stele's NUMERIC, which scans as a string.
type numeric string

func fetch(rows *sql.Rows, err error) (answer, error) {
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	types, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}
	var a answer
	targets := make([]any, len(types))
	for rows.Next() {
		row := make([]any, len(types))
		for i := range row {
			targets[i] = &row[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		for i, value := range row {
			if text, ok := value.(string); ok && strings.HasPrefix(types[i].DatabaseTypeName(), "NUMERIC") {
				row[i] = numeric(text)
			}
		}
		a = append(a, row)
	}
	return a, rows.Err()
}

// A cell is a value in a form that both drivers' types reduce to. Exact
// numbers agree only if their digits do, whatever their type and scale.
type cell struct {
	text     string
	number   float64
	isNumber bool
	inexact  bool
}

func newCell(value any) cell {
	switch v := value.(type) {
	case nil:
		return cell{text: "NULL"}
	case string:
		return cell{text: quote(v)}
	case time.Time:
		return cell{text: v.UTC().Format("2006-01-02 15:04:05.999999")}
	case float32:
		return newCell(float64(v))
	case float64:
		return cell{text: fmt.Sprint(v), number: v, isNumber: true, inexact: true}
	case duckdb.Decimal:
		return exactCell(v.String())
	case numeric, int8, int16, int32, int64, uint64, *big.Int:
		return exactCell(fmt.Sprint(v))
	}
	return cell{text: fmt.Sprint(value)}
}

func exactCell(digits string) cell {
	if strings.Contains(digits, ".") {
		digits = strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
	}
	number, err := strconv.ParseFloat(digits, 64)
	return cell{text: digits, number: number, isNumber: err == nil}
}

func (c cell) String() string { return c.text }

// tolerance is the relative error allowed between floating-point results,
// whose terms the engines add in different orders.
const tolerance = 1e-9

func compareCells(a, b cell) int {
	switch {
	case a.isNumber && !b.isNumber:
		return -1
	case b.isNumber && !a.isNumber:
		return 1
	case a.isNumber && (a.inexact || b.inexact):
		if math.Abs(a.number-b.number) <= tolerance*max(1, min(math.Abs(a.number), math.Abs(b.number))) {
			return 0
		}
		return cmp.Compare(a.number, b.number)
	}
	return cmp.Or(cmp.Compare(a.number, b.number), strings.Compare(a.text, b.text))
}

func compareRows(a, b []cell) int { return slices.CompareFunc(a, b, compareCells) }

// agree returns an error that shows the first difference between the answers.
func agree(answers [2]answer, ordered bool) error {
	var rows [2][][]cell
	for e, a := range answers {
		for _, values := range a {
			row := make([]cell, len(values))
			for i, value := range values {
				row[i] = newCell(value)
			}
			rows[e] = append(rows[e], row)
		}
		if !ordered {
			slices.SortFunc(rows[e], compareRows)
		}
	}
	ours, theirs := rows[stele], rows[duck]
	same := 0
	for same < min(len(ours), len(theirs)) && compareRows(ours[same], theirs[same]) == 0 {
		same++
	}
	if same == len(ours) && same == len(theirs) {
		return nil
	}
	show := func(rows [][]cell) string {
		if same == len(rows) {
			return fmt.Sprintf("no more of %d rows", len(rows))
		}
		return fmt.Sprintf("%v of %d rows", rows[same], len(rows))
	}
	return fmt.Errorf("answers differ at row %d: %v has %s, %v has %s", same+1, stele, show(ours), duck, show(theirs))
}

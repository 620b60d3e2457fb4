package bind

import (
	"math"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
)

func (b *binder) literal(l *parse.Literal) vec.Value {
	switch l.Kind {
	case parse.Null:
		return vec.NullValue(vec.UnknownType)
	case parse.String:
		return vec.Value{Type: vec.UnknownType, Str: l.Text}
	case parse.Number:
		return b.number(l)
	}
	return vec.BoolValue(l.Kind == parse.True)
}

// number returns the first of INTEGER, BIGINT, NUMERIC and DOUBLE PRECISION that
// holds a literal. One with an exponent is DOUBLE PRECISION.
func (b *binder) number(l *parse.Literal) vec.Value {
	if !strings.ContainsAny(l.Text, ".eE") {
		if n, err := strconv.ParseInt(l.Text, 10, 64); err == nil {
			if n < math.MinInt32 || n > math.MaxInt32 {
				return vec.BigIntValue(n)
			}
			return vec.WordValue(vec.IntegerType, n)
		}
	}
	spelled := []byte(l.Text)
	if whole, scale, err := text.NumericDigits(spelled); err == nil && whole+scale <= vec.MaxPrecision && !strings.ContainsAny(l.Text, "eE") {
		precision := max(whole+scale, 1)
		if digits, err := text.ParseNumeric(spelled, precision, scale); err == nil {
			return vec.NumericValue(vec.NumericType(precision, scale), digits)
		}
	}
	f, err := text.ParseFloat(spelled)
	if err != nil {
		b.check(l.Pos, text.Explain(err, spelled, vec.DoubleType))
	}
	return vec.DoubleValue(f)
}

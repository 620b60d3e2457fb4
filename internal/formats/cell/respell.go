package cell

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// An ambiguityError is about a value with two readings that nothing decides between.
type ambiguityError struct{ error }

const decimalComma = "a decimal comma"

// parseSlowly sets a row of dst to the value of a trimmed cell in any spelling, or says why it has none.
func (c *Converter) parseSlowly(dst *vec.Vector, row int, cell []byte, col *column) (err error) {
	t := col.Type
	if len(cell) == 0 || nullWordOf(cell)&c.speller.nulls != 0 {
		if dst.SetNull(row); len(cell) > 0 {
			c.note(col, string(cell)+" stands for NULL")
		}
		return nil
	}
	plain := cell
	switch {
	case t.IsNumber():
		plain, err = c.respellNumber(cell, col)
	case t.Kind == vec.Date || t.IsTimestamp():
		plain, err = c.respellTime(cell, col)
	case t.Kind == vec.Bytea:
		err = text.ErrSyntax // spaces are part of the value, which has failed with them
	}
	if err == nil {
		err = text.ParseInto(dst, row, plain)
	}
	if err != nil && t.IsInteger() && setWhole(dst, row, plain) {
		return nil
	}
	if err == nil {
		c.noteLoss(col, plain)
		return nil
	}
	if errors.As(err, new(ambiguityError)) {
		return err
	}
	return fmt.Errorf("%w; %s", text.Explain(err, cell, t), c.wayOut(cell, col, err))
}

// setWhole reads 12.0 and 1e3 as the integers that they are.
func setWhole(dst *vec.Vector, row int, plain []byte) bool {
	const widest = vec.MaxPrecision / 2
	_, scale, err := text.NumericDigits(plain)
	if err != nil || scale > widest {
		return false
	}
	digits, err := text.ParseNumeric(plain, vec.MaxPrecision, scale)
	n, rest := digits.QuoRem(vec.Pow10(scale))
	lo, hi := dst.Type.Range()
	if err != nil || rest != (vec.Int128{}) || !n.IsInt64() || int64(n.Lo) < lo || int64(n.Lo) > hi {
		return false
	}
	dst.Words[row] = int64(n.Lo)
	return true
}

func (c *Converter) respellNumber(cell []byte, col *column) ([]byte, error) {
	if c.rules.PlainNumbers {
		return cell, nil
	}
	decimal := col.decimal
	if decimal == 0 {
		byComma, okComma := respellNumber(c.buffers[1][:0], cell, ',')
		byPoint, okPoint := respellNumber(c.buffers[0][:0], cell, '.')
		if okPoint && okComma && !bytes.Equal(byPoint, byComma) {
			return nil, ambiguityError{fmt.Errorf("%q could be %s or %s, and no other value tells which; set DECIMAL_SEPARATOR = '.' or ','", cell, byPoint, byComma)}
		}
		if decimal = '.'; okComma && !okPoint {
			decimal = ','
		}
	}
	plain, ok := respellNumber(c.buffers[0][:0], cell, decimal)
	c.buffers[0] = plain
	switch {
	case !ok && decimal == ',' && bytes.IndexByte(cell, '.') >= 0:
		return nil, text.ErrSyntax
	case !ok:
		return cell, nil // NaN, or no number
	case decimal == ',' && bytes.ContainsAny(cell, ".,"):
		c.note(col, decimalComma)
	}
	if last := cell[len(cell)-1]; last == ')' || last == '-' {
		c.note(col, "negative numbers written as (5) or 5-")
	} else if len(cell) > len(plain) && isDigit(cell[0]) {
		c.note(col, "marks between thousands")
	}
	return plain, nil
}

func (c *Converter) respellTime(cell []byte, col *column) (plain []byte, err error) {
	if plain, ok := c.rules.respellByFormat(c.buffers[0][:0], cell); ok {
		c.buffers[0] = plain
		return plain, nil
	}
	if n, err := text.ParseInt(cell); err == nil {
		return c.respellCount(cell, n, col)
	}
	if !c.rules.readsPlainDates() {
		return nil, text.ErrSyntax
	}
	d, ok := readLocalDate(cell)
	if !ok || c.rules.Date != nil {
		return cell, nil
	}
	if d.unordered {
		if d, err = c.order(d, cell, col); err != nil {
			return nil, err
		}
	}
	if d.shortYear {
		c.note(col, "years of two digits, taken as 1970 to 2069")
	}
	c.buffers[0] = d.appendPlain(c.buffers[0][:0])
	return c.buffers[0], nil
}

// order puts day and month in their places.
func (c *Converter) order(d localDate, cell []byte, col *column) (localDate, error) {
	ambiguous := func(why string) (localDate, error) {
		year := "YYYY"
		if d.shortYear {
			year = "YY"
		}
		return d, ambiguityError{fmt.Errorf("%q %s; set DATE_FORMAT, as in DATE_FORMAT = 'DD%[3]cMM%[3]c%[4]s' or 'MM%[3]cDD%[3]c%[4]s'", cell, why, d.separator, year)}
	}
	switch {
	case !d.exists() && !d.swapped().exists():
		return d, text.ErrRange
	case d.yearIsUnclear() && d.exists() && (col.order != monthDay || !d.swapped().exists()):
		return ambiguous("could have the year first or last")
	case col.order == dayMonth:
		c.note(col, "dates with the day before the month")
	case col.order == monthDay:
		c.note(col, "dates with the month before the day")
		return d.swapped(), nil
	case d.day == d.month:
	case col.order == mixedOrder:
		return ambiguous("stands among dates with the day first and others with the month first")
	default:
		return ambiguous("could have the day or the month first, and no other value tells which")
	}
	return d, nil
}

// respellCount reads a whole number as a date of eight digits, or as epoch time in the unit of a timestamp.
func (c *Converter) respellCount(cell []byte, n int64, col *column) ([]byte, error) {
	// A plain TIMESTAMP counts microseconds. Fewer than reach 1973 were surely meant as another unit.
	const fewestMicros = 1e14
	t := col.Type
	switch {
	case t.Kind == vec.Date && len(cell) == len("20060102") && isDigit(cell[0]) && c.rules.Date == nil:
		c.buffers[0] = appendDate(c.buffers[0][:0], int(n/10000), int(n/100%100), int(n%100))
		return c.buffers[0], nil
	case t.Kind == vec.Date, t.Precision%3 != 0, t.Precision == 6 && n > -fewestMicros && n < fewestMicros, c.rules.Timestamp != nil:
		return nil, text.ErrSyntax
	}
	unit := powers[6-t.Precision]
	if n > vec.MaxTimestamp/unit || n < vec.MinTimestamp/unit {
		return nil, text.ErrRange
	}
	c.note(col, "numbers are epoch time in "+[...]string{"seconds", "milliseconds", "microseconds"}[t.Precision/3])
	c.buffers[0] = text.AppendTimestamp(c.buffers[0][:0], n*unit, false)
	return c.buffers[0], nil
}

// wayOut says what would let cell load.
func (c *Converter) wayOut(cell []byte, col *column, err error) string {
	const orSkip = ", or set MAX_ERRORS_PER_FILE"
	t, judge := col.Type, classifier{rules: c.rules}
	switch kind := judge.classify(cell); {
	case t.IsNumber() && errors.Is(err, text.ErrRange):
		return "declare the column with a wider type" + orSkip
	case t.IsNumber() && (kind&showsComma != 0 && col.decimal == '.' || kind&showsPoint != 0 && col.decimal == ','):
		return fmt.Sprintf("numbers are being read with DECIMAL_SEPARATOR = '%c'; correct it, set the other%s", col.decimal, orSkip)
	case t.IsInteger() && kind&(maybePoint|maybeComma) != 0 && !c.rules.PlainNumbers:
		return "declare the column NUMERIC, set DECIMAL_SEPARATOR if the mark is one of thousands" + orSkip
	case t.IsInteger() && kind&sureNumber != 0:
		return "declare the column NUMERIC" + orSkip
	case !bytes.ContainsAny(cell, "0123456789"):
		return "set NULL_STRING if it stands for NULL, declare the column TEXT" + orSkip
	case t.IsNumber():
		return "write the number alone, as -1234.5, declare the column TEXT" + orSkip
	case t.IsTimestamp() && kind&integer != 0:
		return "declare the column TIMESTAMP(0) for epoch seconds or TIMESTAMP(3) for milliseconds, set TIMESTAMP_FORMAT" + orSkip
	case t.IsTimestamp():
		return "correct it, set TIMESTAMP_FORMAT or DATE_FORMAT to its spelling" + orSkip
	case t.Kind == vec.Date:
		return "correct it, set DATE_FORMAT to its spelling" + orSkip
	}
	return "correct it, declare the column TEXT" + orSkip
}

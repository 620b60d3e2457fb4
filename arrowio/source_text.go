package arrowio

import (
	"encoding/hex"
	"errors"
	"math"
	"math/big"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

func errTooLong() error { return fault.Limitf("one value may have %d MiB", fault.MaxValueBytes>>20) }

// fillByOffsets copies the bytes of all the rows at once.
func fillByOffsets[T int32 | int64](dst *vec.Vector, a arrow.Array, from int) error {
	offsets := arrow.GetOffsets[T](a.Data(), 1)[from : from+len(dst.Words)+1]
	first := offsets[0]
	for i, end := range offsets[1:] {
		switch size := int64(end - offsets[i]); {
		case size < 0:
			return errors.New("the array's offsets are out of order")
		case size > fault.MaxValueBytes && !dst.IsNull(i):
			return errTooLong()
		default:
			dst.Words[i] = vec.View(int(offsets[i]-first), int(size))
		}
	}
	if last := offsets[len(offsets)-1]; last > first {
		copy(dst.GrowData(int(last-first)), a.Data().Buffers()[2].Bytes()[first:last])
	}
	return clearNulls(dst)
}

// checkUTF8 looks at texts that lie end to end: all at once, and then where each starts.
func checkUTF8(v *vec.Vector) error {
	whole := utf8.Valid(v.Data)
	for i := range v.Words {
		if text := v.Bytes(i); len(text) > 0 && !utf8.RuneStart(text[0]) || !whole && !utf8.Valid(text) {
			return errors.New("a string is not valid UTF-8; give such bytes the type binary")
		}
	}
	return nil
}

// A speller appends a row of a that is not NULL.
type speller func(dst []byte, a arrow.Array, row int) ([]byte, error)

// spelled fills text or bytes a row at a time.
func spelled(spell speller) filler {
	return func(dst *vec.Vector, a arrow.Array, from int) (err error) {
		data := dst.Data
		for i := range dst.Words {
			start := len(data)
			if !dst.IsNull(i) {
				if data, err = spell(data, a, from+i); err != nil {
					return err
				}
			}
			if len(data)-start > fault.MaxValueBytes {
				return errTooLong()
			}
			dst.Words[i] = vec.View(start, len(data)-start)
		}
		dst.OwnData(data)
		return clearNulls(dst)
	}
}

func appendValue[T string | []byte](dst []byte, a arrow.Array, row int) ([]byte, error) {
	return append(dst, a.(interface{ Value(int) T }).Value(row)...), nil
}

func appendUUID(dst []byte, a arrow.Array, row int) ([]byte, error) {
	id := a.(*array.FixedSizeBinary).Value(row)
	for _, size := range [...]int{4, 2, 2, 2} {
		dst, id = append(hex.AppendEncode(dst, id[:size]), '-'), id[size:]
	}
	return hex.AppendEncode(dst, id), nil
}

func appendClock[T int32 | int64](dst []byte, a arrow.Array, row int) ([]byte, error) {
	const day = int64(24 * time.Hour)
	unit := int64(a.DataType().(arrow.TemporalWithUnit).TimeUnit().Multiplier())
	switch count := int64(arrow.GetValues[T](a.Data(), 1)[row]); {
	case count < 0 || count > day/unit:
		return nil, errors.New("a value is not a time of day")
	case count == day/unit:
		return append(dst, "24:00:00"...), nil
	default:
		return time.Time{}.Add(time.Duration(count*unit)).AppendFormat(dst, "15:04:05.999999"), nil
	}
}

// appendInterval spells a value that casts to INTERVAL, which a table cannot store.
func appendInterval(dst []byte, a arrow.Array, row int) ([]byte, error) {
	var span vec.Span
	switch a := a.(type) {
	case *array.MonthInterval:
		span.Months = int32(a.Value(row))
	case *array.DayTimeInterval:
		span = vec.Span{Days: a.Value(row).Days, Micros: int64(a.Value(row).Milliseconds) * 1000}
	case *array.MonthDayNanoInterval:
		span = vec.Span{Months: a.Value(row).Months, Days: a.Value(row).Days, Micros: a.Value(row).Nanoseconds / 1000}
	case *array.Duration:
		count, factor := int64(a.Value(row)), a.DataType().(*arrow.DurationType).Unit.Multiplier().Microseconds()
		if factor == 0 {
			count, factor = count/1000, 1
		}
		if count > math.MaxInt64/factor || count < math.MinInt64/factor {
			return nil, outOfRange(vec.IntervalType)
		}
		span.Micros = count * factor
	}
	return text.AppendInterval(dst, span), nil
}

// appendDecimal keeps every digit, where Arrow's ToString goes by way of a float.
func appendDecimal(dst []byte, a arrow.Array, row int) ([]byte, error) {
	var number *big.Int
	if wide, ok := a.(*array.Decimal256); ok {
		number = wide.Value(row).BigInt()
	} else {
		number = a.(*array.Decimal128).Value(row).BigInt()
	}
	scale := int(a.DataType().(arrow.DecimalType).GetScale())
	if max(scale, -scale) > fault.MaxValueBytes {
		return nil, errTooLong()
	}
	if number.Sign() < 0 {
		dst = append(dst, '-')
	}
	digits := number.Abs(number).String()
	if scale <= 0 {
		return append(append(dst, digits...), strings.Repeat("0", -scale*number.Sign())...), nil
	}
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	return append(dst, digits[:len(digits)-scale]+"."+digits[len(digits)-scale:]...), nil
}

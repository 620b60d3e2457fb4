package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A refiner fills dst, which has the column's type and stored's length, from
// stored values, none of them NULL. Its error is about the value it returns.
// dst may come to share stored's memory.
type refiner func(dst, stored *vec.Vector) (bad int, err error)

func outOfRange(t vec.Type) error {
	return fmt.Errorf("the value is out of range for %s; correct the file, or select the other columns from read_parquet", t)
}

// outside returns the first of words that is not in [lo, hi], or -1.
func outside(words []int64, lo, hi int64) int {
	if least, most := simd.MinMax(words); least >= lo && most <= hi {
		return -1
	}
	for i, word := range words {
		if word < lo || word > hi {
			return i
		}
	}
	return -1
}

// refineRange checks what the engine takes for granted: that words fit their type.
func refineRange(dst, stored *vec.Vector) (int, error) {
	dst.Words = stored.Words
	lo, hi := dst.Type.Range()
	if bad := outside(dst.Words, lo, hi); bad >= 0 {
		return bad, outOfRange(dst.Type)
	}
	return 0, nil
}

func refineUint32(dst, stored *vec.Vector) (int, error) {
	for i, word := range stored.Words {
		dst.Words[i] = int64(uint32(word))
	}
	return 0, nil
}

func refineUint64(dst, stored *vec.Vector) (int, error) {
	for i, word := range stored.Words {
		dst.SetDigits(i, vec.Int128{Lo: uint64(word)})
	}
	return 0, nil
}

func refineText(dst, stored *vec.Vector) (int, error) {
	dst.Words, dst.Data = stored.Words, stored.Data
	if len(dst.Words) == 0 {
		return 0, nil
	}
	// The values lie within one span, parted at most by their lengths.
	first, last := simd.MinMax(dst.Words)
	if isASCII(dst.Data[vec.ViewOffset(first) : vec.ViewOffset(last)+vec.ViewLen(last)]) {
		return 0, nil
	}
	for i := range dst.Words {
		if !utf8.Valid(dst.Bytes(i)) {
			return i, errors.New("the text is not valid UTF-8; declare the column BYTEA")
		}
	}
	return 0, nil
}

func isASCII(data []byte) bool {
	le := binary.LittleEndian
	var seen uint64
	for ; len(data) >= 32; data = data[32:] {
		seen |= le.Uint64(data) | le.Uint64(data[8:]) | le.Uint64(data[16:]) | le.Uint64(data[24:])
	}
	for _, b := range data {
		seen |= uint64(b)
	}
	return seen&0x8080808080808080 == 0
}

func refineUUID(dst, stored *vec.Vector) (int, error) {
	data := dst.Data
	for i := range stored.Words {
		id, start := stored.Bytes(i), len(data)
		data = hex.AppendEncode(data, id[:4])
		for _, part := range [...][]byte{id[4:6], id[6:8], id[8:10], id[10:]} {
			data = hex.AppendEncode(append(data, '-'), part)
		}
		dst.Words[i] = vec.View(start, len(data)-start)
	}
	dst.OwnData(data)
	return 0, nil
}

func refineHalf(dst, stored *vec.Vector) (int, error) {
	for i := range stored.Words {
		half := binary.LittleEndian.Uint16(stored.Bytes(i))
		exponent, fraction := int(half>>10&31), float64(half&1023)
		var f float64
		switch {
		case exponent == 0:
			f = math.Ldexp(fraction, -24)
		case exponent < 31:
			f = math.Ldexp(1024+fraction, exponent-25)
		case fraction == 0:
			f = math.Inf(1)
		default:
			f = math.NaN()
		}
		dst.Words[i] = vec.FloatWord(f) | int64(half>>15)<<63
	}
	return 0, nil
}

// refineDecimal reads big-endian two's complement of any length.
func refineDecimal(dst, stored *vec.Vector) (int, error) {
	for i := range stored.Words {
		var digits vec.Int128
		bytes := stored.Bytes(i)
		if len(bytes) > 0 {
			digits = vec.Int128Of(int64(int8(bytes[0]) >> 7))
		}
		for _, b := range bytes {
			if digits.Hi<<8>>8 != digits.Hi {
				return i, outOfRange(dst.Type)
			}
			digits = vec.Int128{Lo: digits.Lo<<8 | uint64(b), Hi: digits.Hi<<8 | int64(digits.Lo>>56)}
		}
		if !digits.Fits(int(dst.Type.Precision)) {
			return i, outOfRange(dst.Type)
		}
		dst.SetDigits(i, digits)
	}
	return 0, nil
}

// maxLongDigits is PostgreSQL's limit on the precision of a NUMERIC.
const maxLongDigits = 1000

// refineLongDecimal spells out decimals that have more digits than a NUMERIC, so that none is lost.
func refineLongDecimal(scale int) refiner {
	return func(dst, stored *vec.Vector) (int, error) {
		var digits, wrap big.Int
		data := dst.Data
		for i := range stored.Words {
			bytes, start := stored.Bytes(i), len(data)
			if len(bytes) > maxLongDigits {
				return i, outOfRange(dst.Type)
			}
			if digits.SetBytes(bytes); len(bytes) > 0 && int8(bytes[0]) < 0 {
				data = append(data, '-')
				digits.Sub(wrap.Lsh(big.NewInt(1), uint(8*len(bytes))), &digits)
			}
			if data = fmt.Appendf(data, "%0*d", scale+1, &digits); scale > 0 {
				data = slices.Insert(data, len(data)-scale, '.')
			}
			dst.Words[i] = vec.View(start, len(data)-start)
		}
		dst.OwnData(data)
		return 0, nil
	}
}

// cutNanos drops the last three digits of a time as it is written, which
// before 1970 is not toward zero.
func cutNanos(nanos int64) int64 { return nanos/1000 + nanos%1000>>63 }

func refineTimestamp(unit time.Duration) refiner {
	return func(dst, stored *vec.Vector) (int, error) {
		switch unit {
		case time.Millisecond:
			if bad := outside(stored.Words, vec.MinTimestamp/1000, vec.MaxTimestamp/1000); bad >= 0 {
				return bad, outOfRange(dst.Type)
			}
			simd.Affine(dst.Words, stored.Words, 1000, 0)
		case time.Nanosecond:
			for i, word := range stored.Words {
				dst.Words[i] = cutNanos(word)
			}
		default:
			return refineRange(dst, stored)
		}
		return 0, nil
	}
}

// refineInt96 reads nanoseconds of the day, then a Julian day.
func refineInt96(dst, stored *vec.Vector) (int, error) {
	const julianEpoch = 2440588
	for i := range stored.Words {
		value := stored.Bytes(i)
		micros := cutNanos(int64(binary.LittleEndian.Uint64(value)))
		day := int64(int32(binary.LittleEndian.Uint32(value[8:]))) - julianEpoch
		// Spark counts microseconds from Julian day 0 in 64 bits, which wraps in the
		// last 6,000 years of the range. Wrapping here undoes that.
		dst.Words[i] = day*vec.MicrosPerDay + micros
		whole := day + micros/vec.MicrosPerDay
		if whole < vec.MinDate-julianEpoch || whole > vec.MaxDate || dst.Words[i] < vec.MinTimestamp || dst.Words[i] > vec.MaxTimestamp {
			return i, outOfRange(dst.Type)
		}
	}
	return 0, nil
}

func refineTime(unit time.Duration, utc bool) refiner {
	return func(dst, stored *vec.Vector) (int, error) {
		const day = 24 * time.Hour
		if bad := outside(stored.Words, 0, int64(day/unit)); bad >= 0 {
			return bad, errors.New("the value is not a time of day; correct the file, or select the other columns from read_parquet")
		}
		data := dst.Data
		for i, word := range stored.Words {
			start := len(data)
			if clock := time.Duration(word) * unit; clock == day {
				data = append(data, "24:00:00"...)
			} else {
				data = time.Time{}.Add(clock).AppendFormat(data, "15:04:05.999999")
			}
			if utc {
				data = append(data, "+00"...)
			}
			dst.Words[i] = vec.View(start, len(data)-start)
		}
		dst.OwnData(data)
		return 0, nil
	}
}

// refineInterval reads months, days and milliseconds.
func refineInterval(dst, stored *vec.Vector) (int, error) {
	le := binary.LittleEndian
	for i := range stored.Words {
		value := stored.Bytes(i)
		span := vec.Span{Months: int32(le.Uint32(value)), Days: int32(le.Uint32(value[4:])), Micros: int64(le.Uint32(value[8:])) * 1000}
		dst.Words[i], dst.Hi[i] = span.Words()
	}
	return 0, nil
}

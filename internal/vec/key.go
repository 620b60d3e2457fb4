package vec

import (
	"bytes"
	"encoding/binary"
)

// A key is a row of values as bytes that order, by bytes.Compare, as the rows
// do: ascending, NULL last. The key of a row's first values is a prefix of the
// row's key, and any prefix of a key is a lower bound for it.
//
//	NULL          02
//	one word      01, then 8 bytes, high first, sign bit inverted (floats by FloatOrder)
//	two words     01, then 16 bytes likewise (an INTERVAL by its Length)
//	bytes         01, the bytes with each 00 as 00 FF, then 00 01
const (
	keyValue = 1
	keyNull  = 2
	signBit  = 1 << 63
)

// KeyEnd is above every byte that starts a value, so a key with KeyEnd added
// is above each key that has the same first values.
const KeyEnd = 0xff

// AppendKey adds v to key.
func (v Value) AppendKey(key []byte) []byte {
	switch {
	case v.Null:
		return append(key, keyNull)
	case v.Type.IsBytes():
		return appendBytesKey(key, []byte(v.Str))
	}
	return appendWordsKey(key, v.Type, v.Word, v.Hi)
}

// AppendKey adds row i of v, in any form, to key.
func (v *Vector) AppendKey(key []byte, i int) []byte {
	if v.IsNull(i) {
		return append(key, keyNull)
	}
	flat, i := v.Locate(i)
	if v.Type.IsBytes() {
		return appendBytesKey(key, flat.Bytes(i))
	}
	return appendWordsKey(key, v.Type, flat.Words[i], flat.Digits(i).Hi)
}

func appendWordsKey(key []byte, t Type, word, hi int64) []byte {
	key = append(key, keyValue)
	if t.Kind == Interval {
		length := SpanOf(word, hi).Length()
		word, hi = int64(length.Lo), length.Hi
	}
	switch {
	case t.MayBeWide():
		return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(key, uint64(hi)^signBit), uint64(word))
	case t.IsFloat():
		word = FloatOrder(word)
	}
	return binary.BigEndian.AppendUint64(key, uint64(word)^signBit)
}

func appendBytesKey(key, b []byte) []byte {
	key = append(key, keyValue)
	for {
		before, after, found := bytes.Cut(b, []byte{0})
		key = append(key, before...)
		if !found {
			return append(key, 0, 1)
		}
		key, b = append(key, 0, 0xff), after
	}
}

// DecodeKey returns the values of a key of the given column types. If the key
// was cut short it returns the values it has, a cut text among them, and false.
func DecodeKey(key []byte, types []Type) (values []Value, whole bool) {
	for _, t := range types {
		if len(key) == 0 {
			return values, false
		}
		tag, size := key[0], 8
		if key = key[1:]; t.MayBeWide() {
			size = 16
		}
		switch {
		case tag == keyNull:
			values = append(values, NullValue(t))
		case t.IsBytes():
			text, rest, ended := bytes.Cut(key, []byte{0, 1})
			values = append(values, Value{Type: t, Str: string(bytes.ReplaceAll(text, []byte{0, 0xff}, []byte{0}))})
			if key = rest; !ended {
				return values, false
			}
		case len(key) < size:
			return values, false
		default:
			values, key = append(values, decodeWordsKey(key, t)), key[size:]
		}
	}
	return values, true
}

func decodeWordsKey(key []byte, t Type) Value {
	word := int64(binary.BigEndian.Uint64(key) ^ signBit)
	switch {
	case t.MayBeWide():
		return NumericValue(t, Int128{binary.BigEndian.Uint64(key[8:]), word})
	case t.IsFloat():
		word = OrderFloat(word)
	}
	return WordValue(t, word)
}

package arrowio

import (
	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/vec"
)

// jsonSource reads a nested type as JSON text. Its leaves are spelt as COPY TO
// would spell them, had they been columns.
func jsonSource(t arrow.NestedType) (*source, error) {
	spell, err := jsonOf(t)
	if err != nil {
		return nil, err
	}
	if _, ok := t.(arrow.UnionType); !ok {
		return plain(vec.TextType, spelled(spell))
	}
	// A union has no NULLs of its own, only those of its members.
	return plain(vec.TextType, func(dst *vec.Vector, a arrow.Array, from int) error {
		err := spelled(spell)(dst, a, from)
		for i := 0; err == nil && i < len(dst.Words); i++ {
			if dst.Str(i) == "null" {
				dst.SetNull(i)
			}
		}
		return err
	})
}

// jsonOf returns a speller that takes NULLs too.
func jsonOf(t arrow.DataType) (speller, error) {
	spell, err := jsonOfValue(t)
	return func(dst []byte, a arrow.Array, row int) ([]byte, error) {
		if row < 0 || a.IsNull(row) {
			return append(dst, "null"...), nil
		}
		return spell(dst, a, row)
	}, err
}

func jsonOfValue(t arrow.DataType) (speller, error) {
	switch t := t.(type) {
	case arrow.ExtensionType:
		if !isUUID(t.ExtensionName(), t.StorageType()) {
			return jsonThrough(t.StorageType(), func(a arrow.Array) (arrow.Array, func(int) int) {
				return a.(array.ExtensionArray).Storage(), func(row int) int { return row }
			})
		}
	case *arrow.DictionaryType:
		return jsonThrough(t.ValueType, dictionaryOf)
	case *arrow.RunEndEncodedType:
		return jsonThrough(t.Encoded(), runsOf)
	case *arrow.MapType:
		return jsonOfMap(t)
	case arrow.ListLikeType:
		item, err := jsonOf(t.Elem())
		return jsonOfItems('[', ']', func(dst []byte, list array.ListLike, at int) ([]byte, error) { return item(dst, list.ListValues(), at) }), err
	case *arrow.StructType:
		return jsonOfStruct(t)
	case arrow.UnionType:
		return jsonOfUnion(t)
	}
	leaf, err := sourceOf(t)
	var value vec.Vector
	return func(dst []byte, a arrow.Array, row int) ([]byte, error) {
		if err := leaf.read(&value, a, row, 1); err != nil {
			return nil, err
		}
		return output.AppendJSON(dst, &value, 0), nil
	}, err
}

func jsonThrough(valueType arrow.DataType, open lookup) (speller, error) {
	spell, err := jsonOf(valueType)
	return func(dst []byte, a arrow.Array, row int) ([]byte, error) {
		values, position := open(a)
		return spell(dst, values, position(row))
	}, err
}

func jsonOfItems(opening, closing byte, item func(dst []byte, list array.ListLike, at int) ([]byte, error)) speller {
	return func(dst []byte, a arrow.Array, row int) (_ []byte, err error) {
		list, start := a.(array.ListLike), len(dst)
		first, end := list.ValueOffsets(row)
		dst = append(dst, opening)
		for at := first; at < end; at++ {
			if at > first {
				dst = append(dst, ',')
			}
			if dst, err = item(dst, list, int(at)); err != nil {
				return nil, err
			}
			if len(dst)-start > fault.MaxValueBytes {
				return nil, errTooLong()
			}
		}
		return append(dst, closing), nil
	}
}

// jsonOfMap spells an object, so a key that is no string is put in one.
func jsonOfMap(t *arrow.MapType) (speller, error) {
	spell, err := jsonOfFields([]arrow.Field{t.KeyField(), t.ItemField()})
	return jsonOfItems('{', '}', func(dst []byte, list array.ListLike, at int) ([]byte, error) {
		entries, start := list.(*array.Map), len(dst)
		dst, err := spell[0](dst, entries.Keys(), at)
		if err != nil {
			return nil, err
		}
		if dst[start] != '"' {
			dst = output.AppendJSONString(dst[:start], []byte(string(dst[start:])))
		}
		return spell[1](append(dst, ':'), entries.Items(), at)
	}), err
}

func jsonOfStruct(t *arrow.StructType) (speller, error) {
	fields := t.Fields()
	spell, err := jsonOfFields(fields)
	return func(dst []byte, a arrow.Array, row int) (_ []byte, err error) {
		dst = append(dst, '{')
		for i := range fields {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = append(output.AppendJSONString(dst, []byte(fields[i].Name)), ':')
			if dst, err = spell[i](dst, a.(*array.Struct).Field(i), row); err != nil {
				return nil, err
			}
		}
		return append(dst, '}'), nil
	}, err
}

func jsonOfUnion(t arrow.UnionType) (speller, error) {
	spell, err := jsonOfFields(t.Fields())
	return func(dst []byte, a arrow.Array, row int) ([]byte, error) {
		union := a.(array.Union)
		member := union.ChildID(row)
		if dense, ok := a.(*array.DenseUnion); ok {
			row = int(dense.ValueOffset(row))
		}
		return spell[member](dst, union.Field(member), row)
	}, err
}

func jsonOfFields(fields []arrow.Field) (spell []speller, err error) {
	spell = make([]speller, len(fields))
	for i := 0; i < len(fields) && err == nil; i++ {
		spell[i], err = jsonOf(fields[i].Type)
	}
	return spell, err
}

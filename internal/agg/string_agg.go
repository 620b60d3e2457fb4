package agg

import (
	"errors"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

func bindStringAgg(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.TextType, vec.TextType)
	if err != nil {
		return nil, vec.Type{}, err
	}
	if args[1].Type.Kind != vec.Text {
		return nil, vec.Type{}, errors.New("the separator must be TEXT")
	}
	args[0], err = expr.Cast(args[0], vec.TextType)
	return args, vec.TextType, err
}

func newStringAgg(c *Call) State {
	s, firstKey := &holistic{result: c.Type}, len(c.Args)
	separator, constant := c.setting()
	if constant {
		firstKey--
	}
	s.finish = func(result *vec.Vector, inputs []*vec.Vector, rows []int32) error {
		if constant {
			return joinTexts(result, inputs[0], rows, func(int) string { return separator.Str })
		}
		return joinTexts(result, inputs[0], rows, func(row int) string {
			if inputs[1].IsNull(row) {
				return ""
			}
			return inputs[1].Str(row)
		})
	}
	for i, key := range c.OrderBy {
		s.order = append(s.order, inputOrder{firstKey + i, key.Order})
	}
	if c.Distinct && s.order == nil {
		s.order = []inputOrder{{}} // as in PostgreSQL, DISTINCT sorts
	}
	return s
}

func joinTexts(result, values *vec.Vector, rows []int32, separator func(row int) string) error {
	data, start := result.Data, len(result.Data)
	for i, row := range rows {
		if i > 0 {
			data = append(data, separator(int(row))...)
		}
		if data = append(data, values.Bytes(int(row))...); len(data)-start > fault.MaxValueBytes {
			return fault.Limitf("string_agg: one value holds at most %d MiB", fault.MaxValueBytes>>20)
		}
	}
	at := result.Grow(1)
	result.Words[at] = vec.View(start, len(data)-start)
	result.OwnData(data)
	return nil
}

package expr

import (
	"fmt"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

func templateFuncs() []Func {
	template := []int{1}
	return []Func{
		{Name: "to_char", takes: returns(varchar, timestampTZ, varchar), configure: timePrinter, settings: template, traits: costly},
		{Name: "to_char", takes: printsNumber, configure: numberPrinter, settings: template, traits: costly},
		{Name: "to_date", takes: returns(date, varchar, varchar), configure: timeReader, settings: template, traits: costly},
		{Name: "to_timestamp", takes: returns(timestampTZ, varchar, varchar), configure: timeReader, settings: template, traits: costly},
	}
}

func timePrinter(_ *Expr, settings []string) (kernel, error) {
	template, err := text.NewTimeTemplate(settings[0])
	return building(func(dst []byte, r row) ([]byte, error) { return template.Append(dst, r.word(0)), nil }), err
}

func timeReader(e *Expr, settings []string) (kernel, error) {
	template, err := text.NewTimeTemplate(settings[0])
	if err == nil {
		err = template.CanParse()
	}
	return computing(func(r row) (int64, error) {
		stamp, err := template.Parse(r.bytes(0))
		if err != nil {
			return 0, fmt.Errorf("cannot read %.60q as %.60q: %w", r.bytes(0), settings[0], err)
		}
		if e.Type.Kind == vec.Date {
			return calendar.FloorDiv(stamp.Local, calendar.Day), nil
		}
		micros, ok := calendar.Add(stamp.Local, vec.Span{Micros: -stamp.Offset})
		if !ok {
			return 0, overflow(e.Type)
		}
		return micros, nil
	}), err
}

func printsNumber(args []*Expr) ([]vec.Type, vec.Type, bool) {
	params, result, ok := returns(varchar, double, varchar)(args)
	if ok && args[0].Type.IsNumber() {
		params[0] = args[0].Type
	}
	return params, result, ok
}

func numberPrinter(_ *Expr, settings []string) (kernel, error) {
	template, err := text.NewNumberTemplate(settings[0])
	var number []byte
	return building(func(dst []byte, r row) ([]byte, error) {
		v := r.args[0]
		number = text.Append(number[:0], v.Type, r.word(0), v.Digits(r.i).Hi)
		return template.Append(dst, number), nil
	}), err
}

package sql

import (
	"errors"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/sql/internal/parse"
)

// A property is one option of CREATE or ALTER, and how its text is taken.
type property struct {
	name string
	// wants says what values it takes.
	wants string
	set   func(value string) (ok bool)
}

// setProperties applies a statement's options.
func (x *execution) setProperties(kind string, options []parse.Option, properties []property) error {
	for i, option := range options {
		name, value := strings.ToUpper(option.Name.Text), expr.FormatValue(option.Value)
		at := slices.IndexFunc(properties, func(p property) bool { return p.name == name })
		switch {
		case at < 0:
			return x.stmt.Errorf(option.Name.Pos, "%s has no option %q; its options are %s", kind, option.Name.Text,
				commaList(properties, func(p property) string { return p.name }))
		case slices.ContainsFunc(options[:i], func(o parse.Option) bool { return strings.EqualFold(o.Name.Text, name) }):
			return x.stmt.Errorf(option.Name.Pos, "%s is given twice", name)
		case !properties[at].set(value):
			return x.stmt.Errorf(option.Name.Pos, "%s takes %s, not %q", name, properties[at].wants, value)
		}
	}
	return nil
}

// manage runs change on a snapshot and commits it, again after a conflict. It
// needs no budget and no engine, so that either can be put right by it.
func (x *execution) manage(kind string, change func() error) error {
	if err := x.checkWritable(); err != nil {
		return err
	}
	if x.within != nil {
		return errors.New(kind + " cannot be changed inside a transaction; COMMIT or ROLLBACK first")
	}
	for {
		err := x.snapshot()
		if err == nil {
			err = x.atomically(change)
		}
		x.releaseSnapshot()
		if !errors.Is(err, fault.ErrConflict) {
			return err
		}
	}
}

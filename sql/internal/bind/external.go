package bind

import (
	"context"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A CreateExternal adds an external table, unless it Exists and only its Keys are given anew.
type CreateExternal struct {
	statement
	View   *schema.View
	Exists bool
	// URL is where its files are. Keys, which may be nil, are no part of View.
	URL  string
	Keys *bucket.Credentials
}

// An external is the definition of an external table.
type external struct {
	def     *schema.Table
	url     string
	options []parse.Option // all but URL
}

func (b *binder) externalOf(c *parse.CreateTable) external {
	e := external{def: &schema.Table{Name: strings.Clone(c.Table.Text)}}
	for _, column := range c.Columns {
		if value := column.Default.Expr; value != nil {
			b.lacks(value.At(), "DEFAULT in an external table")
		}
		b.addExternalColumn(column.Name.Pos, e.def, b.columnDef(column))
	}
	for _, option := range c.Options {
		switch name := formats.OptionName(option.Name.Text); {
		case name == "ONLY_NEW_FILES" || name == "ERROR_FILE":
			b.failf(option.Name.Pos, "option %s is for COPY FROM, not for an external table", name)
		case name != "URL":
			e.options = append(e.options, option)
		case e.url != "" || option.Value.Str == "":
			b.failf(option.Name.Pos, "give one URL, in single quotes")
		default:
			e.url = formats.LocalPath(option.Value.Str)
		}
	}
	if e.url == "" {
		b.failf(c.Table.Pos, "an external table needs URL = 'a folder, a glob or s3://bucket/prefix/'")
	}
	return e
}

func (b *binder) addExternalColumn(pos parse.Pos, def *schema.Table, c schema.Column) {
	if sameName(c.Name, formats.SourceName) {
		b.failf(pos, "every external table has the column %s; leave it out", formats.SourceName)
	}
	b.addColumn(pos, def, c)
}

func (b *binder) createExternal(c *parse.CreateTable) Bound {
	e, pos := b.externalOf(c), c.Table.Pos
	var options formats.Options
	b.setOptions(e.options, options.Set)
	b.check(pos, formats.CheckKeys(options.Keys))
	if bucket.IsURL(e.url) {
		_, err := bucket.ParseURL(e.url)
		b.check(pos, err)
	} else {
		// Other processes have other working folders.
		var err error
		e.url, err = filepath.Abs(e.url)
		b.check(pos, err)
	}
	create := &CreateExternal{URL: e.url, Keys: options.Keys}
	if c.IfNotExists && b.taken(c.Table.Text) != "" {
		old := b.env.Catalog.View(c.Table.Text)
		if old == nil || old.External == 0 || create.Keys == nil || b.storedExternal(pos, old).url != e.url {
			return &Nothing{}
		}
		create.View, create.Exists = old, true
		return create
	}
	b.checkFree(c.Table)
	if c.Columns == nil {
		for _, col := range storable(b.allFields(pos, b.open(pos, e.url, formats.Options{}, e.options))) {
			b.addExternalColumn(pos, e.def, schema.Column{Name: col.Name, Type: col.Type})
		}
	}
	create.View = &schema.View{Name: e.def.Name, SQL: e.sql(), External: rand.Uint64() | 1}
	return create
}

// sql returns the statement that creates e, without its credentials.
func (e external) sql() string {
	columns := make([]string, len(e.def.Columns))
	for i, c := range e.def.Columns {
		if columns[i] = parse.Quote(c.Name) + " " + c.Type.String(); c.NotNull {
			columns[i] += " NOT NULL"
		}
	}
	quote := func(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }
	words := []string{"CREATE EXTERNAL TABLE", parse.Quote(e.def.Name), "(" + strings.Join(columns, ", ") + ")", "URL =", quote(e.url)}
	for _, option := range e.options {
		name, value := strings.ToUpper(option.Name.Text), strings.ToUpper(expr.FormatValue(option.Value))
		switch {
		case parse.IsSecret(name):
			continue
		case name == "TYPE":
			value = "(" + value + ")"
		case option.Value.Type.IsBytes():
			value = quote(option.Value.Str)
		}
		words = append(words, name, "=", value)
	}
	return strings.Join(words, " ")
}

func (b *binder) storedExternal(pos parse.Pos, view *schema.View) external {
	c, ok := b.definition(pos, view).Body.(*parse.CreateTable)
	if !ok {
		b.failf(pos, "the definition of %q is not that of an external table", view.Name)
	}
	return b.externalOf(c)
}

// ExternalColumns returns an external table's name and columns, without looking at its files.
func ExternalColumns(ctx context.Context, view *schema.View) (def *schema.Table, err error) {
	defer fault.Catch(&err)
	var nowhere parse.Pos
	b := &binder{ctx: ctx}
	return b.storedExternal(nowhere, view).def, nil
}

// readExternal binds a use of an external table, which lists its files anew.
func (b *binder) readExternal(pos parse.Pos, view *schema.View) source {
	e := b.storedExternal(pos, view)
	options := formats.Options{MayBeEmpty: true, Keys: b.env.Keys(view)}
	for _, c := range e.def.Columns {
		options.Target = append(options.Target, formats.Column{Name: c.Name, Type: c.Type})
	}
	files := &rel.Files{Table: view.Name, Files: b.open(pos, e.url, options, e.options)}
	var absent []rel.Column
	var nulls []*expr.Expr
	cols := make([]rel.Column, len(e.def.Columns))
	for i, field := range b.matchExternal(pos, e.def, files.Files) {
		c := e.def.Columns[i]
		if cols[i] = b.newColumn(c.Name, c.Type); field < 0 {
			absent, nulls = append(absent, cols[i]), append(nulls, expr.Const(vec.NullValue(c.Type)))
			continue
		}
		files.Cols = append(files.Cols, cols[i])
		files.Fields = append(files.Fields, formats.Field{Index: field, Type: c.Type, NotNull: c.NotNull, Name: c.Name})
	}
	src := b.withSourceName(view.Name, files, cols)
	src.node = rel.Extend(files, absent, nulls)
	return src
}

// matchExternal returns the files' column for each of def's, or -1 where it is NULL. It chooses as COPY does.
func (b *binder) matchExternal(pos parse.Pos, def *schema.Table, files *formats.Files) []int {
	header, names := files.Names(), make([]string, len(def.Columns))
	for i, c := range def.Columns {
		names[i] = c.Name
	}
	fields := files.Find(names)
	found, inPlace, required := 0, true, false
	for i, field := range fields {
		if field >= 0 {
			found, inPlace = found+1, inPlace && field == i
		} else {
			required = required || def.Columns[i].NotNull
		}
	}
	switch {
	case found == len(names), found == len(header) && !required:
		return fields
	case len(header) != len(names) || !inPlace:
		b.failf(pos, "the files have no column %q: theirs (%s) match those declared (%s) neither by name nor in order; create the external table again with the files' names",
			names[slices.Index(fields, -1)], abridged(header), abridged(names))
	}
	return rel.UpTo(len(names))
}

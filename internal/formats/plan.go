package formats

import (
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/parquet"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// SourceName is the column that names each row's file, and SourceIndex stands for it in Field.Index.
const (
	SourceName  = "$source_file_name"
	SourceIndex = -1
)

// Bounds is what is known of a field in a part of the files before that is read.
type Bounds = input.Bounds

// A Plan is the parts of some files that a scan must read: row groups of
// Parquet, and else whole files.
type Plan struct {
	// Unit is what the parts are called.
	Unit            string
	Parts, AllParts int
	// StoredBytes is what the parts take in the files, at most.
	StoredBytes int64
	// MeteredBytes is the size that metering counts for the fields: all of it if
	// Exact, and else as much as is certain.
	MeteredBytes int64
	Exact        bool

	files  *Files
	table  table
	fields []Field
	// sources has the $source_file_name of each file that is read, by its Name.
	sources map[string]string
}

// Plan chooses the parts to read fields from. mayPass, if set, rules out a part
// by the bounds of each of fields in it.
func (f *Files) Plan(fields []Field, mayPass func([]Bounds) bool) *Plan {
	p := &Plan{Unit: "files", AllParts: len(f.files), files: f, table: f.table, fields: slices.Clone(fields), sources: map[string]string{}}
	for i, field := range fields {
		if field.Name == "" && field.Index != SourceIndex {
			p.fields[i].Name = f.Names()[field.Index]
		}
	}
	bounds := make([]Bounds, len(fields))
	keeps := func(source string, boundsOf func(Field) Bounds) bool {
		if mayPass == nil {
			return true
		}
		for i, field := range fields {
			if field.Index == SourceIndex {
				bounds[i] = Bounds{Min: new(vec.TextValue(source)), Max: new(vec.TextValue(source)), NoNull: true}
			} else {
				bounds[i] = boundsOf(field)
			}
		}
		return mayPass(bounds)
	}
	for _, file := range f.files {
		if keeps(file.source, func(Field) Bounds { return Bounds{} }) {
			p.sources[file.Name] = file.source
			p.Parts, p.StoredBytes = p.Parts+1, p.StoredBytes+file.Size
		}
	}
	p.Exact = p.Parts == 0 || !slices.ContainsFunc(fields, func(f Field) bool { return f.Index != SourceIndex })
	if table, ok := f.table.(*parquet.Table); ok {
		p.chooseGroups(table, keeps)
	}
	return p
}

func (p *Plan) chooseGroups(all *parquet.Table, keeps func(source string, boundsOf func(Field) Bounds) bool) {
	p.Unit, p.Parts, p.AllParts, p.Exact = "row groups", 0, 0, true
	stored := p.stored()
	p.table = all.Where(func(group parquet.Group) bool {
		p.AllParts++
		source, ok := p.sources[group.FileName()]
		if !ok || !keeps(source, group.Bounds) {
			return false
		}
		p.Parts++
		for _, field := range stored {
			size, exact := group.MeteredSize(field)
			p.MeteredBytes, p.Exact = p.MeteredBytes+size, p.Exact && exact
		}
		return true
	})
}

// stored returns the fields to take from the files: those of p that they hold,
// and then any others that decide which rows are bad.
func (p *Plan) stored() []Field {
	stored := slices.DeleteFunc(slices.Clone(p.fields), func(f Field) bool { return f.Index == SourceIndex })
	wanted := stored
	for _, field := range p.files.declared {
		if !slices.ContainsFunc(wanted, func(f Field) bool { return f.Index == field.Index }) {
			stored = append(stored, field)
		}
	}
	return stored
}

// Declare says which fields make up a row. Where bad rows are left out, every scan
// reads them all, so that which rows there are does not depend on the columns asked for.
func (f *Files) Declare(fields []Field) {
	if f.log.MaxErrors > 0 {
		f.declared = slices.Clone(fields)
	}
}

// A Scan is a flow.Source of the files' rows, in order. If rows are bad, its
// error is about the first of them, however many workers read it.
type Scan struct {
	flow.Source
	close func()
}

// A textTable is a table whose parts are whole files.
type textTable interface {
	ScanOnly(keep func(name string) bool, fields []Field, memory *mem.Account) input.Source
}

// Scan starts a reading, whose buffers count against memory.
func (p *Plan) Scan(memory *mem.Account) *Scan {
	p.files.readWhole()
	stored := p.stored()
	var src input.Source
	if text, ok := p.table.(textTable); ok {
		if p.Parts < p.AllParts {
			p.files.passOver(p.reads)
		}
		src = text.ScanOnly(p.reads, stored, memory)
	} else {
		src = p.table.Scan(stored, memory)
	}
	if slices.Equal(stored, p.fields) {
		return &Scan{Source: input.InOrder(src), close: src.Close}
	}
	return &Scan{Source: input.InOrder(namedSource{src, p}), close: src.Close}
}

func (p *Plan) reads(name string) bool {
	_, ok := p.sources[name]
	return ok
}

// Close frees what the scan holds, once its readers have stopped.
func (s *Scan) Close() { s.close() }

// A namedSource makes a plan's fields of those that are stored, and $source_file_name.
type namedSource struct {
	flow.Source
	plan *Plan
}

func (s namedSource) NewReader() flow.Reader {
	return &namedReader{Reader: s.Source.NewReader(), plan: s.plan}
}

type namedReader struct {
	flow.Reader
	plan *Plan
	name vec.Vector
	out  vec.Batch
}

func (r *namedReader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	inner, ok := r.Reader.(interface{ FileName() string })
	if !ok {
		return fmt.Errorf("%w: a %T cannot tell %s", fault.ErrInternal, r.Reader, SourceName)
	}
	source := r.plan.sources[inner.FileName()]
	return r.Reader.Read(ctx, func(in *vec.Batch) error {
		r.name.ResetConst(vec.TextValue(source), in.Rows)
		r.out.Rows, r.out.Cols = in.Rows, r.out.Cols[:0]
		stored := in.Cols
		for _, field := range r.plan.fields {
			if field.Index == SourceIndex {
				r.out.Cols = append(r.out.Cols, &r.name)
			} else {
				r.out.Cols, stored = append(r.out.Cols, stored[0]), stored[1:]
			}
		}
		return emit(&r.out)
	})
}

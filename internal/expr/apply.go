package expr

import (
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// An application runs a kernel for a call or a cast, on arguments of any form.
type application struct {
	node     *node
	kernel   kernel
	traits   traits
	settings []int
	variable int // the sole argument that is no constant, or -1

	args    []*vec.Vector // as the nodes give them
	inputs  []*vec.Vector // as the kernel takes them
	scratch []vec.Vector
	nulls   nullUnion
	out     vec.Vector
	held    int64

	dictionary  dictionaryWatch
	mapped      *vec.Vector // the kernel's results for the dictionary's entries
	nullEntries vec.Bitmap
	nullRows    vec.Bitmap

	retry *retry
}

func newApplication(n *node) *application {
	e := n.expr
	vectors := make([]*vec.Vector, 2*len(n.args))
	a := &application{node: n, variable: soleVariable(n.args), args: vectors[:len(n.args)], inputs: vectors[len(n.args):]}
	if e.Op == OpCast {
		a.kernel = converter(e.Args[0].Type, e.Type)
		return a
	}
	a.kernel, a.traits, a.settings = e.Func.kernel, e.Func.traits, e.Func.settings
	switch {
	case e.Func.prepare != nil:
		a.kernel = e.Func.prepare()
	case e.Func.configure != nil:
		a.kernel = (&configured{call: e}).run
	}
	return a
}

func (a *application) produce(f *frame) (*vec.Vector, error) {
	constant, null, err := values(f, a.node.args, a.args)
	switch {
	case err != nil:
	case null && a.traits&seesNulls == 0:
		a.out.ResetConst(vec.NullValue(a.node.expr.Type), f.rows)
	case constant && a.traits&volatile == 0:
		err = a.run(&a.out, a.args, 1)
		a.out.Repeat(f.rows)
	case !a.runOnDictionary(f.rows):
		err = a.runOnRows(f.rows)
	}
	if err == nil && a.out.Type.IsBytes() {
		size := a.out.MemorySize()
		if a.mapped != nil {
			size += a.mapped.MemorySize()
		}
		f.count(&a.out)
		err = f.hold(&a.held, size)
	}
	return &a.out, err
}

// run calls the kernel for n rows. A constant among args may have any length.
func (a *application) run(out *vec.Vector, args []*vec.Vector, n int) error {
	for i, arg := range args {
		if arg.IsFlat() || arg.IsConst() && (n == 1 || a.traits&keepsConst != 0 || slices.Contains(a.settings, i)) {
			a.inputs[i] = arg
			continue
		}
		if a.scratch == nil {
			a.scratch = make([]vec.Vector, len(args)+1)
		}
		flat, resized := &a.scratch[i], &a.scratch[len(args)]
		switch {
		case !arg.IsConst():
			arg.Flat(flat)
		case a.node.args[i].varies() || len(flat.Words) != n: // else it is there from the last batch
			resized.Alias(arg)
			resized.Repeat(n)
			resized.Flat(flat)
		}
		a.inputs[i] = flat
	}
	out.Reset(a.node.expr.Type, n)
	return a.kernel(out, a.inputs)
}

func (a *application) runOnRows(n int) error {
	err := a.run(&a.out, a.args, n)
	if a.traits&seesNulls != 0 {
		return err
	}
	nulls := a.nulls.of(a.args)
	if err != nil && nulls.Any() {
		if nulls.Count() == n {
			a.out.ResetConst(vec.NullValue(a.node.expr.Type), n)
			return nil
		}
		err = a.runWithout(nulls, n)
	}
	switch {
	case err != nil:
	case a.out.Nulls == nil:
		a.out.Nulls = nulls
	default:
		a.out.Nulls.Or(nulls)
	}
	return err
}

// A retry is the memory for running a kernel on some of the rows.
type retry struct {
	keep   vec.Bitmap
	args   vec.Batch
	result vec.Vector
	source []int32
}

// runWithout runs the kernel on the rows that are not NULL, since it may have
// failed on a word that means nothing.
func (a *application) runWithout(nulls vec.Bitmap, n int) error {
	if a.retry == nil {
		a.retry = new(retry)
	}
	r := a.retry
	r.keep = r.keep.All(n)
	r.keep.AndNot(nulls)
	r.args.Filter(&vec.Batch{Cols: a.args}, r.keep)
	if err := a.run(&r.result, r.args.Cols, r.args.Rows); err != nil {
		return err
	}
	r.source = vec.Resize(r.source, n)
	clear(r.source)
	next := int32(0)
	for i := range r.keep.Ones() {
		r.source[i] = next
		next++
	}
	a.out.Gather(&r.result, r.source)
	return nil
}

// runOnDictionary gives the rows' codes a dictionary of results, if it can and that pays.
func (a *application) runOnDictionary(n int) bool {
	if a.variable < 0 {
		return false
	}
	arg := a.args[a.variable]
	if arg.Dict == nil || a.traits&seesNulls != 0 && arg.Nulls != nil {
		return false
	}
	if a.dictionary.due(arg.Dict, n, a.node.expr.costlyNode()) {
		a.mapDictionary(arg)
	}
	if !a.dictionary.done || a.mapped == nil {
		return false
	}
	a.out.Alias(arg)
	a.out.Type, a.out.Dict, a.out.Data = a.mapped.Type, a.mapped, nil
	if a.nullEntries != nil {
		a.nullRows = a.nullRows.Sized(n)
		simd.InSet(a.nullRows, arg.Words, a.nullEntries, 0)
		a.nullRows.Or(arg.Nulls)
		a.out.Nulls = a.nullRows
	}
	return true
}

// mapDictionary leaves mapped nil if the kernel fails: no row need use the entry that it failed on.
func (a *application) mapDictionary(arg *vec.Vector) {
	a.args[a.variable] = arg.Dict
	a.mapped = new(vec.Vector) // those who saw the last one may still hold it
	err := a.run(a.mapped, a.args, len(arg.Dict.Words))
	a.args[a.variable] = arg
	if err != nil {
		a.mapped = nil
		return
	}
	a.nullEntries, a.mapped.Nulls = a.mapped.Nulls, nil
	if t := a.mapped.Type; !t.IsBytes() && !t.IsFloat() && a.mapped.Hi == nil {
		a.mapped.SetBounds(a.mapped.Bounds())
	}
}

// A dictionaryWatch decides when to work on a dictionary's entries instead of
// its rows. A dictionary serves several batches, but a filter may leave few rows.
type dictionaryWatch struct {
	dict   *vec.Vector
	served int
	done   bool // the work has been done for dict
}

// due notes that dict serves more rows, and reports whether to do its work now.
func (w *dictionaryWatch) due(dict *vec.Vector, rows int, costly bool) bool {
	if w.dict != dict {
		*w = dictionaryWatch{dict: dict}
	}
	if w.done {
		return false
	}
	if costly {
		rows *= 4 // the batches that a block has, all of which are likely to follow
	}
	w.served += rows
	w.done = len(dict.Words) <= w.served
	return w.done
}

// A nullUnion finds the rows in which any of some vectors is NULL.
type nullUnion struct{ buffer vec.Bitmap }

// of ignores constants. Its result may be nil, or one of the vectors' own bitmaps.
func (u *nullUnion) of(vectors []*vec.Vector) vec.Bitmap {
	var union vec.Bitmap
	for _, v := range vectors {
		switch {
		case v.Nulls == nil || v.IsConst():
		case union == nil:
			union = v.Nulls
		default:
			u.buffer = append(u.buffer[:0], union...)
			u.buffer.Or(v.Nulls)
			union = u.buffer
		}
	}
	return union
}

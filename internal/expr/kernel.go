package expr

import (
	"encoding/binary"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// A kernel fills out, a flat vector of the result's type that has at least one
// row. Its arguments are flat and as long, except that a setting, or any
// argument under keepsConst, may be one word that stands for all rows. It need
// not look at NULLs, and may fail on the word under one. out may point into an
// argument, but never into the kernel's own state: it may be kept as a dictionary.
type kernel func(out *vec.Vector, args []*vec.Vector) error

// A batch has thousands of rows and a program many calls, so the limit on one
// value does not bound their memory. These do.
const (
	maxBatchBytes   = 256 << 20
	maxProgramBytes = 768 << 20
)

var (
	errValueBytes = fault.Limitf("a value would be longer than %d MiB", fault.MaxValueBytes>>20)
	errBatchBytes = fault.Limitf("an expression makes more than %d MiB of text for one batch of rows; make its values shorter", maxBatchBytes>>20)
)

// A row is the arguments of one call.
type row struct {
	args []*vec.Vector
	i    int
}

func (r row) has(arg int) bool      { return arg < len(r.args) }
func (r row) bytes(arg int) []byte  { return r.args[arg].Bytes(r.i) }
func (r row) word(arg int) int64    { return r.args[arg].Words[r.i] }
func (r row) float(arg int) float64 { return vec.WordFloat(r.word(arg)) }
func (r row) span(arg int) vec.Span { return vec.SpanOf(r.word(arg), r.args[arg].Hi[r.i]) }

// stride returns what to AND a row number with to index v's words: 0 if one stands for all.
func stride(v *vec.Vector) int {
	if len(v.Words) == 1 {
		return 0
	}
	return -1
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// mapping returns the kernel of a function from a word to a word.
func mapping(f func(int64) int64) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		for i, word := range args[0].Words {
			out.Words[i] = f(word)
		}
		return nil
	}
}

// computing returns the kernel of a function whose result is one word.
func computing(f func(r row) (int64, error)) kernel {
	return func(out *vec.Vector, args []*vec.Vector) (err error) {
		for i := range out.Words {
			if out.Words[i], err = f(row{args, i}); err != nil {
				return err
			}
		}
		return nil
	}
}

// building returns the kernel of a function that appends its result to dst. If
// the result can be many times longer than the arguments, f must check first.
func building(f func(dst []byte, r row) ([]byte, error)) kernel {
	return func(out *vec.Vector, args []*vec.Vector) (err error) {
		data := out.Data
		for i := range out.Words {
			start := len(data)
			if cap(data)-start < 256 { // double, where append would grow by a quarter
				data = vec.Extend(data, start+256)[:start]
			}
			switch data, err = f(data, row{args, i}); {
			case err != nil:
				return err
			case len(data)-start > fault.MaxValueBytes:
				return errValueBytes
			case len(data) > maxBatchBytes:
				return errBatchBytes
			}
			out.Words[i] = vec.View(start, len(data)-start)
		}
		out.OwnData(data)
		return nil
	}
}

// slicing returns the kernel of a function whose result is a part of its first
// argument, s. Nothing is copied.
func slicing(f func(s []byte, r row) (from, to int, err error)) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		out.Data = args[0].Data
		for i, view := range args[0].Words {
			from, to, err := f(vec.ViewBytes(out.Data, view), row{args, i})
			if err != nil {
				return err
			}
			out.Words[i] = vec.View(vec.ViewOffset(view)+from, to-from)
		}
		return nil
	}
}

// maxConfigured bounds the kernels kept for settings that vary by row.
const maxConfigured = 64

// configured runs the kernels that a Func's configure makes, each on a run of
// rows with the same settings.
type configured struct {
	call    *Expr
	kernels map[string]kernel
	key     []byte
	part    vec.Batch
	result  vec.Vector
}

func (c *configured) run(out *vec.Vector, args []*vec.Vector) error {
	n := len(out.Words)
	for from := 0; from < n; {
		k, err := c.kernelAt(args, from)
		if err != nil {
			return err
		}
		to := c.runEnd(args, from, n)
		if to-from == n {
			return k(out, args)
		}
		if from == 0 {
			out.Reset(out.Type, 0)
		}
		c.part.Slice(&vec.Batch{Cols: args}, from, to)
		c.result.Reset(out.Type, to-from)
		if err := k(&c.result, c.part.Cols); err != nil {
			return err
		}
		if out.Append(&c.result); len(out.Data) > maxBatchBytes {
			return errBatchBytes
		}
		from = to
	}
	return nil
}

func (c *configured) runEnd(args []*vec.Vector, from, n int) int {
	for _, s := range c.call.Func.settings {
		if s < len(args) && len(args[s].Words) > 1 {
			to := from + 1
			for to < n && args[s].Str(to) == args[s].Str(from) {
				to++
			}
			n = to
		}
	}
	return n
}

func (c *configured) kernelAt(args []*vec.Vector, i int) (kernel, error) {
	positions := c.call.Func.settings
	for positions[len(positions)-1] >= len(args) {
		positions = positions[:len(positions)-1]
	}
	c.key = c.key[:0]
	for _, s := range positions {
		setting := args[s].Bytes(i & stride(args[s]))
		c.key = append(binary.AppendUvarint(c.key, uint64(len(setting))), setting...)
	}
	if k, ok := c.kernels[string(c.key)]; ok {
		return k, nil
	}
	settings := make([]string, len(positions))
	for j, s := range positions {
		settings[j] = string(args[s].Bytes(i & stride(args[s])))
	}
	k, err := c.call.Func.configure(c.call, settings)
	if err != nil {
		return nil, err
	}
	if c.kernels == nil || len(c.kernels) == maxConfigured {
		c.kernels = make(map[string]kernel)
	}
	c.kernels[string(c.key)] = k
	return k, nil
}

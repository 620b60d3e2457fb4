package parquet

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// levels count, from the root down to a node, the nodes that may be absent
// (definition) and those that may repeat (repetition).
type levels struct{ definition, repetition int64 }

// A shape is how a node is written as JSON.
type shape uint8

const (
	scalar  shape = iota
	object        // its children by name
	wrapper       // as its only child: the layers that Parquet puts round a list's elements
	entry         // a map's key, a colon and its value
)

// A node is a field of the schema.
type node struct {
	name     string
	shape    shape
	repeated bool
	levels   levels
	children []*node
	// leaves are those at or under the node; first is the place of the first in the file.
	leaves []*column
	first  int
}

// A schemaReader builds the tree that a footer lists depth first.
type schemaReader struct {
	rest   []format.SchemaElement
	leaves []*column
}

// readSchema returns the top-level columns and the leaves under them all.
func readSchema(elements []format.SchemaElement) (columns, leaves []*column, err error) {
	if len(elements) == 0 || elements[0].NumChildren.V <= 0 {
		return nil, nil, errors.New("the schema has no column")
	}
	r := schemaReader{rest: elements[1:]}
	for range elements[0].NumChildren.V {
		n, err := r.node(levels{}, 1)
		if err != nil {
			return nil, nil, err
		}
		columns = append(columns, n.column())
	}
	return columns, r.leaves, nil
}

func (r *schemaReader) node(parent levels, depth int) (*node, error) {
	if len(r.rest) == 0 {
		return nil, errors.New("the schema ends early")
	}
	r.rest[0].Name = strings.Clone(r.rest[0].Name) // or it keeps the whole footer alive
	if depth > fault.MaxNesting {
		return nil, fault.Limitf("the schema nests deeper than %d levels", fault.MaxNesting)
	}
	e := &r.rest[0]
	if !utf8.ValidString(e.Name) {
		return nil, fmt.Errorf("the name %q is not valid UTF-8", e.Name)
	}
	r.rest = r.rest[1:]
	n := &node{name: e.Name, repeated: e.RepetitionType.V == format.Repeated, levels: parent, first: len(r.leaves)}
	if n.repeated {
		n.levels.repetition++
	}
	if e.RepetitionType.V != format.Required {
		n.levels.definition++
	}
	if e.NumChildren.V <= 0 {
		if !e.Type.Valid {
			return nil, fmt.Errorf("the field %q has neither a type nor children", e.Name)
		}
		r.leaves = append(r.leaves, newLeaf(e, n.first, n.levels))
	}
	for range e.NumChildren.V {
		child, err := r.node(n.levels, depth+1)
		if err != nil {
			return nil, err
		}
		n.shape, n.children = object, append(n.children, child)
	}
	n.leaves = r.leaves[n.first:]
	n.annotate(logicalType(e))
	return n, nil
}

// annotate recognises lists and maps, in their older forms too.
func (n *node) annotate(logical format.LogicalTypeValue) {
	if _, ok := logical.(*format.VariantType); ok {
		n.leaves[0].refusal = errors.New("VARIANT is not supported; select the other columns from read_parquet")
	}
	if len(n.children) != 1 || !n.children[0].repeated {
		return
	}
	item := n.children[0]
	switch logical.(type) {
	case *format.ListType:
		n.shape = wrapper
		isElement := item.name == "array" || item.name == n.name+"_tuple"
		if len(item.children) == 1 && !item.children[0].repeated && !isElement {
			item.shape = wrapper
		}
	case *format.MapType:
		n.shape = wrapper
		if len(item.children) == 2 {
			item.shape = entry
		} else if len(item.children) == 1 {
			item.shape = wrapper // keys alone are a list
		}
	}
}

// column returns the top-level column that n is.
func (n *node) column() *column {
	if n.shape == scalar && !n.repeated {
		return n.leaves[0]
	}
	c := &column{name: n.name, typ: vec.TextType, tree: n}
	for _, leaf := range n.leaves {
		if leaf.refusal != nil {
			c.refusal = leaf.refusal
		}
	}
	return c
}

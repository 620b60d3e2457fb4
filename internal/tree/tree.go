// Package tree is a persistent ordered map: an AVL tree whose changes copy one
// path and share the rest, so that every version stays readable, by any number
// of goroutines, and costs O(log n). Nodes may carry a summary of their subtree.
package tree

import "iter"

// A Node is a tree, by its root; nil is the empty one. It never changes.
type Node[K, V any] struct {
	Left, Right *Node[K, V]
	Key         K
	Value       V
	height      int8
}

// A Kind says how trees of one kind are ordered and summarised.
type Kind[K, V any] struct {
	Compare func(a, b K) int
	// Summarize, if not nil, completes the Value of a new node from its children.
	Summarize func(*Node[K, V])
}

// Get returns the value under key, or the zero V.
func (k *Kind[K, V]) Get(n *Node[K, V], key K) (value V) {
	for n != nil {
		switch order := k.Compare(key, n.Key); {
		case order < 0:
			n = n.Left
		case order > 0:
			n = n.Right
		default:
			return n.Value
		}
	}
	return value
}

// With returns n with value under key.
func (k *Kind[K, V]) With(n *Node[K, V], key K, value V) *Node[K, V] {
	if n == nil {
		return k.node(nil, &Node[K, V]{Key: key, Value: value}, nil)
	}
	switch order := k.Compare(key, n.Key); {
	case order < 0:
		return k.balanced(k.With(n.Left, key, value), n, n.Right)
	case order > 0:
		return k.balanced(n.Left, n, k.With(n.Right, key, value))
	}
	return k.node(n.Left, &Node[K, V]{Key: key, Value: value}, n.Right)
}

// Without returns n with nothing under key.
func (k *Kind[K, V]) Without(n *Node[K, V], key K) *Node[K, V] {
	if n == nil {
		return nil
	}
	switch order := k.Compare(key, n.Key); {
	case order < 0:
		return k.balanced(k.Without(n.Left, key), n, n.Right)
	case order > 0:
		return k.balanced(n.Left, n, k.Without(n.Right, key))
	case n.Right == nil:
		return n.Left
	}
	next := n.Right
	for next.Left != nil {
		next = next.Left
	}
	return k.balanced(n.Left, next, k.Without(n.Right, next.Key))
}

// Values yields the values in the order of their keys.
func (n *Node[K, V]) Values() iter.Seq[V] {
	return func(yield func(V) bool) { n.walk(yield) }
}

func (n *Node[K, V]) walk(yield func(V) bool) bool {
	return n == nil || n.Left.walk(yield) && yield(n.Value) && n.Right.walk(yield)
}

func (n *Node[K, V]) depth() int8 {
	if n == nil {
		return 0
	}
	return n.height
}

// node returns a new node with the key and value of entry.
func (k *Kind[K, V]) node(left, entry, right *Node[K, V]) *Node[K, V] {
	n := &Node[K, V]{left, right, entry.Key, entry.Value, 1 + max(left.depth(), right.depth())}
	if k.Summarize != nil {
		k.Summarize(n)
	}
	return n
}

// balanced is node for subtrees whose heights may differ by two.
func (k *Kind[K, V]) balanced(left, entry, right *Node[K, V]) *Node[K, V] {
	switch lean := left.depth() - right.depth(); {
	case lean > 1:
		inner := left.Right
		if inner.depth() > left.Left.depth() {
			return k.node(k.node(left.Left, left, inner.Left), inner, k.node(inner.Right, entry, right))
		}
		return k.node(left.Left, left, k.node(inner, entry, right))
	case lean < -1:
		inner := right.Left
		if inner.depth() > right.Right.depth() {
			return k.node(k.node(left, entry, inner.Left), inner, k.node(inner.Right, right, right.Right))
		}
		return k.node(k.node(left, entry, inner), right, right.Right)
	}
	return k.node(left, entry, right)
}

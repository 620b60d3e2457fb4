package exec

import (
	"bytes"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

// samplesPerRange keeps the ranges within about a quarter of one size.
const samplesPerRange = 16

// keyRanges cut the first key of a sort into ranges with about as many rows each.
type keyRanges struct {
	key orderKey
	// prefix is what the sampled texts start with.
	prefix []byte
	// tree has the last word of each range but the last, as a search tree: the children of node i are 2i and 2i+1.
	tree  [group.Partitions]int64
	count int
}

// newKeyRanges samples batches. It returns nil if one range would have most of the rows.
func newKeyRanges(batches []*vec.Batch, key orderKey) *keyRanges {
	rows, t := countRows(batches), batches[0].Cols[key.position].Type
	count := bucketsFor(rows, bucketRows)
	sample, stride, next := vec.New(t), max(rows/count/samplesPerRange, 1), 0
	var picked []int32
	for _, batch := range batches {
		for picked = picked[:0]; next < batch.Rows; next += stride {
			picked = append(picked, int32(next))
		}
		sample.AppendRows(batch.Cols[key.position], picked)
		if next -= batch.Rows; len(sample.Data) > chunkBytes {
			return nil
		}
	}
	k := &keyRanges{key: key, count: count}
	if t.IsBytes() {
		k.prefix = commonPrefix(sample)
	}
	words := new(orderWords).of(sample, key.Order, k.prefix)
	slices.Sort(words)
	for i, word := range words[:len(words)/2] {
		if word == words[i+len(words)/2] {
			return nil
		}
	}
	for node := 1; node < count; node++ {
		level := bits.Len(uint(node))
		k.tree[node] = words[(2*node+1-1<<level)*len(words)>>level]
	}
	return k
}

func commonPrefix(texts *vec.Vector) (prefix []byte) {
	found := false
	for row := range texts.Len() {
		switch text := texts.Bytes(row); {
		case texts.IsNull(row):
		case !found:
			prefix, found = text, true
		case !bytes.HasPrefix(text, prefix):
			n := 0
			for n < len(text) && text[n] == prefix[n] {
				n++
			}
			prefix = prefix[:n]
		}
	}
	return prefix
}

func (k *keyRanges) newScattering() scattering {
	var keys orderWords
	var part vec.Vector
	return func(s *group.Scatterer, rows *vec.Batch) group.Chunk {
		return s.ByChoice(rows, func(partitions []uint16, from int) {
			part.Slice(rows.Cols[k.key.position], from, from+len(partitions))
			k.choose(partitions, keys.of(&part, k.key.Order, k.prefix))
		})
	}
}

// choose gives each word the first partition of its range. Four go down the
// tree at once, without a branch, so that no step waits for the one before.
func (k *keyRanges) choose(partitions []uint16, words []int64) {
	tree, count, last := &k.tree, uint64(k.count), len(partitions)-1
	down := func(node uint64, word int64) uint64 {
		var right uint64
		if word > tree[node%group.Partitions] {
			right = 1
		}
		return 2*node + right
	}
	step := group.Partitions / count
	for i := 0; i <= last; i += 4 {
		w, x, y, z := words[i], words[min(i+1, last)], words[min(i+2, last)], words[min(i+3, last)]
		a, b, c, d := uint64(1), uint64(1), uint64(1), uint64(1)
		for width := uint64(1); width < count; width *= 2 {
			a, b, c, d = down(a, w), down(b, x), down(c, y), down(d, z)
		}
		partitions[i], partitions[min(i+1, last)] = uint16((a-count)*step), uint16((b-count)*step)
		partitions[min(i+2, last)], partitions[min(i+3, last)] = uint16((c-count)*step), uint16((d-count)*step)
	}
}

// sortByRanges deals the rows into ranges, and sorts each as it is asked for.
func (r *run) sortByRanges(ctx context.Context, c *collector, types []vec.Type, o ordering, ranges *keyRanges) (feed, error) {
	if c.count() > math.MaxInt32 {
		return feed{}, errTooManyRows
	}
	chunks, err := r.deal(ctx, c, types, ranges.newScattering)
	if err != nil {
		return feed{}, err
	}
	return r.feedOfBuckets(chunks, types, ranges.count, func() bucketOpener {
		sorter := new(sorting.Sorter)
		return func(ctx context.Context, part *run, rows *vec.Batch) (feed, error) {
			return part.sortBatch(ctx, sorter, rows, o)
		}
	}), nil
}

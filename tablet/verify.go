package tablet

import (
	"bytes"
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// Verify reads every byte of the tablet afresh, whatever is cached. It returns
// ErrCorrupt unless the checksums hold, the values have the Stats that the
// footer gives, and the rows are sorted by keyColumns within their blocks' bounds.
func (r *Reader) Verify(ctx context.Context, keyColumns []expr.ColumnID) error {
	fresh, err := readFooter(ctx, r.file, r.rows, r.metas)
	if err != nil {
		return err
	}
	v := verifier{reader: fresh, keyColumns: keyColumns, key: make([]*vec.Vector, len(keyColumns))}
	for _, id := range keyColumns {
		if fresh.Column(id) == nil || fresh.keys == nil {
			return r.file.corruptf(0, "it is not indexed by column %d of the primary index", id)
		}
	}
	// Opening a remote tablet skips its header.
	if header, err := r.file.read(ctx, 0, int64(headerSize)); err != nil {
		return err
	} else if !bytes.Equal(header, append([]byte(magic), version)) {
		return r.file.corruptf(0, "the file does not start as a tablet does")
	}
	var wants Wants
	for i := range fresh.columns {
		for b := range fresh.Blocks() {
			wants.Add(&fresh.columns[i], b)
		}
	}
	defer wants.Fetch(ctx)()
	for b := range fresh.Blocks() {
		if err := v.checkBlock(ctx, b); err != nil {
			return err
		}
	}
	return nil
}

type verifier struct {
	reader     *Reader
	keyColumns []expr.ColumnID
	// key holds the key columns of the block in hand.
	key               []*vec.Vector
	previous, current []byte
	decoded           vec.Vector
	encoder           encoder
}

func (v *verifier) checkBlock(ctx context.Context, b int) error {
	for i := range v.reader.columns {
		c := &v.reader.columns[i]
		if err := v.checkValues(ctx, c, b); err != nil {
			return err
		}
		for k, id := range v.keyColumns {
			if id == c.meta.ID {
				v.key[k] = v.decoded.Clone()
			}
		}
	}
	return v.checkOrder(b)
}

func (v *verifier) checkValues(ctx context.Context, c *Column, b int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	block, err := c.load(ctx, b, nil)
	if err != nil {
		return err
	}
	rows := v.reader.BlockRows(b)
	if err := block.Decode(&v.decoded, 0, rows); err != nil {
		return c.corruptf(b, "%w", err)
	}
	v.encoder.words.reset()
	values := v.encoder.takeBlock(&v.decoded, nil, 0, rows)
	found, stated := measure(values, nil), *c.Stats(b)
	// Equal floats and intervals may differ in their bits.
	equal := found.Min.Compare(stated.Min) == 0 && found.Max.Compare(stated.Max) == 0
	if found.Min, found.Max = stated.Min, stated.Max; !equal || found != stated {
		return c.corruptf(b, "its values are not as the footer describes them")
	}
	return nil
}

func (v *verifier) checkOrder(b int) error {
	if len(v.key) == 0 {
		return nil
	}
	bounds := v.reader.keys[b]
	for row := range v.reader.BlockRows(b) {
		v.current = appendRowKey(v.current[:0], v.key, nil, row)
		if bytes.Compare(v.current, v.previous) < 0 || bytes.Compare(v.current, bounds.first) < 0 || bytes.Compare(v.current, bounds.last) > 0 {
			return v.reader.Column(v.keyColumns[0]).corruptf(b, "row %d is out of the order of the primary index", row)
		}
		v.previous, v.current = v.current, v.previous
	}
	return nil
}

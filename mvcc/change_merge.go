package mvcc

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

// A merge replaces tablets with others that hold their live rows.
type merge struct {
	table   schema.TableID
	inputs  []tablet.ID
	outputs []*tablet.Meta
	// The row map rides in the record unless it is large. Then it is in the file
	// movesFile, which is dead from the start: only older snapshots need it.
	moves     []byte
	movesFile tablet.ID

	read []*tablet.Meta // the inputs as they were merged; not stored
}

var movesFormat = wire.Format{Name: "row map", Magic: "STELEMOV", Version: 1}

func (c *merge) hasFile() bool { return c.movesFile != tablet.ID{} }

func (c *merge) apply(e *edit) error {
	e.merges = append(e.merges, c)
	if c.hasFile() {
		e.retired = append(e.retired, deadFile{e.record, c.movesFile, movesFile})
	}
	return e.changeTable(c.table, func(t *Table) error {
		for _, id := range c.inputs {
			// An input is missing if all its rows were deleted while it was merged.
			if m := t.Tablets.Get(id); m != nil {
				t.Tablets = t.Tablets.Without(id)
				e.retire(m)
			}
		}
		for _, m := range c.outputs {
			if err := e.add(t, m); err != nil {
				return err
			}
		}
		return nil
	})
}

// rebase carries over to the outputs the deletes that came while they were
// written. ALTER TABLE is no obstacle: tablets know columns by id.
func (c *merge) rebase(r *rebase) error {
	if r.next.TableByID(c.table) == nil || r.snapshot.record < r.db.knownSince() {
		return conflictf("the table of a merge is gone, or its history is")
	}
	late, count := make([]*tablet.DeleteLog, len(c.read)), 0
	for i, old := range c.read {
		switch now := r.next.tablet(address{c.table, old.ID}); {
		case now != nil && now.LiveRows() == old.LiveRows():
		case now != nil:
			late[i] = now.Deletes.Difference(old.Deletes)
		case r.mergeOf(old.ID) != nil:
			return conflictf("another merge took tablet %s", old.ID)
		default:
			late[i] = old.AllRows().Difference(old.Deletes)
		}
		count += late[i].Len()
	}
	if count == 0 {
		return c.emit(r)
	}
	deletes, moved, err := c.mapRows(c.moves, late)
	if err != nil || moved != count {
		return errors.Join(fmt.Errorf("%w: a merge's row map lacks live rows", fault.ErrInternal), err)
	}
	carried := *c
	carried.outputs = make([]*tablet.Meta, len(c.outputs))
	for i, m := range c.outputs {
		if carried.outputs[i], err = r.withDeletes(c.table, m, deletes[i]); err != nil {
			return err
		}
	}
	return carried.emit(r)
}

func (c *merge) emit(r *rebase) error {
	if err := r.emit(c); err != nil {
		return err
	}
	return r.complete(c.table, c.outputs)
}

// mapRows takes a set of rows for each input and returns where they went, a
// set for each output, and how many of them went anywhere.
func (c *merge) mapRows(moves []byte, from []*tablet.DeleteLog) (to []*tablet.DeleteLog, moved int, err error) {
	sought := make([][]uint32, len(from))
	for i, rows := range from {
		sought[i] = slices.Collect(rows.All())
	}
	found := make([][]vec.Row, len(c.outputs))
	var position, output, outputStart int // positions run through all the outputs
	stored := wire.NewReader(moves)
	for run := range storedRuns(stored, len(c.inputs)) {
		first, _ := slices.BinarySearch(sought[run.input], uint32(run.row))
		for _, row := range sought[run.input][first:] {
			if int(row) >= run.row+run.count {
				break
			}
			at := position + int(row) - run.row
			for ; output < len(c.outputs) && at >= outputStart+c.outputs[output].Rows; output++ {
				outputStart += c.outputs[output].Rows
			}
			if output == len(c.outputs) {
				return nil, 0, errors.New("a row map has more rows than its merge")
			}
			found[output] = append(found[output], vec.Row(at-outputStart))
			moved++
		}
		position += run.count
	}
	for _, rows := range found {
		to = append(to, tablet.NewDeleteLog(rows))
	}
	return to, moved, stored.Err()
}

// loadMoves returns the row map, which it keeps. Only the leader of a commit calls it.
func (c *merge) loadMoves(ctx context.Context, objects objstore.Store) ([]byte, error) {
	if c.moves != nil || !c.hasFile() {
		return c.moves, nil
	}
	name := movesFile.name(c.movesFile)
	file, err := objects.Open(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, conflictf("the rows were merged, and the map of where they went is gone")
	} else if err != nil {
		return nil, err
	}
	data := make([]byte, file.Size())
	if err := errors.Join(file.ReadAt(ctx, data, 0), file.Close()); err != nil {
		return nil, err
	}
	c.moves, err = movesFormat.Unseal(objects.Locate(name), data)
	return c.moves, err
}

func (c *merge) saveMoves(ctx context.Context, objects objstore.Store) error {
	file, err := objects.Create(ctx, movesFile.name(c.movesFile))
	if err != nil {
		return err
	}
	defer file.Abort()
	if _, err := file.Write(movesFormat.Seal(c.moves)); err != nil {
		return err
	}
	return file.Commit(ctx)
}

func (c *merge) encode(w *wire.Writer) {
	w.Byte(kindMerge)
	w.Uint(uint64(c.table))
	wire.WriteList(w, c.inputs, encodeID)
	wire.WriteList(w, c.outputs, (*tablet.Meta).Encode)
	w.Bool(c.hasFile())
	if c.hasFile() {
		encodeID(c.movesFile, w)
	} else {
		w.Bytes(c.moves)
	}
}

func decodeMerge(r *wire.Reader) *merge {
	c := &merge{
		table:   schema.TableID(r.Uint()),
		inputs:  wire.ReadList(r, decodeID),
		outputs: wire.ReadList(r, tablet.DecodeMeta),
	}
	if r.Bool() {
		c.movesFile = decodeID(r)
	} else {
		c.moves = slices.Clone(r.Bytes())
	}
	return c
}

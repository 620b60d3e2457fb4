package formats

import (
	"context"
	"io"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/formats/parquet"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// An encoder turns rows into a file, a round of batches at a time. The bytes
// of a round are pieces that several workers make side by side.
type encoder interface {
	Head() ([]byte, error)
	// Start begins a round, and returns the number of its pieces.
	Start(batches []*vec.Batch) int
	AppendPiece(dst []byte, worker, piece int) ([]byte, error)
	// End follows the last AppendPiece of a round.
	End()
	Tail() ([]byte, error)
}

const (
	// A round is a row group of Parquet: enough rows to pay for dictionaries, and few enough to prune by.
	roundRows         = 60 * vec.BatchRows
	parquetRoundBytes = 64 << 20
	// A round of text stays in the processor's caches.
	textRoundBytesPerWorker = 2 << 20
	textPieceRows           = 2 * vec.BatchRows
)

// An Export writes rows to one file.
type Export struct {
	Columns []Column
	Options ExportOptions // complete
	Workers flow.Workers
	Memory  *mem.Account

	encoder encoder
	batches []*vec.Batch // kept for their memory
	// pieces are being made while those of the round before, ready, are written.
	pieces, ready [][]byte
}

// Write writes to dst the batches that next returns, up to a nil one, and returns how many rows they had.
func (e *Export) Write(ctx context.Context, dst io.Writer, next func() (*vec.Batch, error)) (rows int64, err error) {
	roundBytes := int64(textRoundBytesPerWorker * max(e.Workers, 1))
	if e.Options.Type == exportParquet {
		roundBytes = parquetRoundBytes
	}
	roundBytes = min(roundBytes, e.Memory.Pool().Limit()/16)
	lease := e.Memory.Lease()
	defer lease.Release()
	round, more, err := e.gather(next, roundBytes)
	if err != nil {
		return 0, err
	}
	e.Options.CSV.MayHaveBareRows = e.isAllText() && (more || slices.ContainsFunc(round, output.HasNullRow))
	if e.encoder, err = e.newEncoder(); err != nil {
		return 0, err
	}
	head, err := e.encoder.Head()
	if err != nil {
		return 0, err
	}
	e.ready = [][]byte{head}
	for len(round) > 0 {
		if err := e.encode(ctx, dst, round); err != nil {
			return 0, err
		}
		for _, batch := range round {
			rows += int64(batch.Rows)
		}
		if err := lease.Resize(e.held()); err != nil {
			return 0, err
		}
		if !more {
			break
		}
		if round, more, err = e.gather(next, roundBytes); err != nil {
			return 0, err
		}
	}
	tail, err := e.encoder.Tail()
	if err != nil {
		return 0, err
	}
	return rows, writeAll(dst, append(e.ready, tail))
}

func (e *Export) isAllText() bool {
	return !slices.ContainsFunc(e.Columns, func(c Column) bool { return !c.Type.IsBytes() })
}

func (e *Export) newEncoder() (encoder, error) {
	workers := int(max(e.Workers, 1))
	if e.Options.Type == exportParquet {
		return parquet.NewWriter(e.Columns, e.Options.Codec, workers)
	}
	names := emptyTable(e.Columns).Names()
	t := &textEncoder{lines: output.NewCSV(names, e.Options.CSV), workers: make([]textWorker, workers)}
	if e.Options.Type == exportJSON {
		t.lines = output.NewJSON(names)
	}
	for i := range t.workers {
		t.workers[i].Codec, t.workers[i].weaver = e.Options.Codec, output.NewWeaver(t.lines)
	}
	return t, nil
}

// gather copies the batches of a round, and reports whether more may follow.
func (e *Export) gather(next func() (*vec.Batch, error), bytes int64) (round []*vec.Batch, more bool, err error) {
	// What a filter leaves of a batch is joined with the next, since each batch has its own costs.
	const small = vec.BatchRows / 4
	var open *vec.Batch
	for rows := 0; rows < roundRows && (bytes > 0 || rows == 0); {
		batch, err := next()
		if batch == nil {
			return round, false, err
		}
		rows += batch.Rows
		for _, column := range batch.Cols {
			bytes -= 8*int64(batch.Rows) + column.MeteredSize()
		}
		if open != nil && batch.Rows < small && open.Rows+batch.Rows <= vec.BatchRows {
			open.Append(batch)
			continue
		}
		if len(round) == len(e.batches) {
			e.batches = append(e.batches, new(vec.Batch))
		}
		round = e.batches[:len(round)+1]
		kept := round[len(round)-1]
		if open = nil; batch.Rows >= small {
			kept.CopyFrom(batch)
			continue
		}
		open, kept.Rows = kept, 0
		kept.Shape(len(batch.Cols))
		for i, column := range batch.Cols {
			kept.Cols[i].Reset(column.Type, 0)
		}
		kept.Append(batch)
	}
	return round, true, nil
}

func (e *Export) encode(ctx context.Context, dst io.Writer, round []*vec.Batch) error {
	e.pieces = vec.Extend(e.pieces, e.encoder.Start(round))
	err := e.Workers.Each(ctx, 1+len(e.pieces), func(_ context.Context, worker, task int) (err error) {
		if task == 0 {
			return writeAll(dst, e.ready)
		}
		e.pieces[task-1], err = e.encoder.AppendPiece(e.pieces[task-1][:0], worker, task-1)
		return err
	})
	if err == nil {
		e.encoder.End()
		e.pieces, e.ready = e.ready[:0], e.pieces
	}
	return err
}

func (e *Export) held() (bytes int64) {
	for _, batch := range e.batches {
		bytes += batch.MemorySize()
	}
	for _, piece := range e.ready {
		bytes += 2 * int64(cap(piece))
	}
	return bytes
}

func writeAll(dst io.Writer, pieces [][]byte) error {
	for _, piece := range pieces {
		if _, err := dst.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

// A textEncoder makes pieces of whole lines, each compressed on its own.
type textEncoder struct {
	lines   output.Encoder
	workers []textWorker
	pieces  [][]*vec.Batch
}

type textWorker struct {
	output.Compressor
	weaver *output.Weaver
	plain  []byte
}

func (t *textEncoder) Head() ([]byte, error) {
	return t.workers[0].Append(nil, t.lines.AppendHeader(nil))
}

func (t *textEncoder) Start(batches []*vec.Batch) int {
	t.pieces = t.pieces[:0]
	from, rows := 0, 0
	for i, batch := range batches {
		if rows += batch.Rows; rows >= textPieceRows || i == len(batches)-1 || len(batches) < 4*len(t.workers) {
			t.pieces, from, rows = append(t.pieces, batches[from:i+1]), i+1, 0
		}
	}
	return len(t.pieces)
}

func (t *textEncoder) AppendPiece(dst []byte, worker, piece int) ([]byte, error) {
	w := &t.workers[worker]
	appendLines := func(dst []byte) []byte {
		for _, batch := range t.pieces[piece] {
			dst = w.weaver.AppendRows(dst, batch)
		}
		return dst
	}
	if w.Codec == output.None {
		return appendLines(dst), nil
	}
	w.plain = appendLines(w.plain[:0])
	return w.Append(dst, w.plain)
}

func (*textEncoder) End() {}

func (*textEncoder) Tail() ([]byte, error) { return nil, nil }

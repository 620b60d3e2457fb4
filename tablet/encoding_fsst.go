package tablet

import (
	"unsafe"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/fsst"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// fsstEncoding stores texts as codes of a symbol table, which the blocks of a
// column share and the footer holds.
type fsstEncoding struct{}

const (
	// fewTextBytes is the size under which a symbol table cannot pay for itself.
	fewTextBytes = 8 << 10
	// staleRatio is how much worse than on its own sample's block a table may do
	// before another is trained.
	staleRatio = 1.15
	// trainingTexts is how many texts of a block are offered to the trainer.
	trainingTexts = 1024

	// fewCodesRatio is how many rows decode in the time that picking out one takes.
	fewCodesRatio = 3
	// decodeSlack lets the decoder store whole words up to the end of the text.
	decodeSlack = 80
)

// symbolState is what the encoder knows of the tables of the column in hand.
type symbolState struct {
	// tables holds those that blocks use; the last is the current one.
	tables []*fsst.Table
	// ratio is the codes per byte of the block that the current table was trained on.
	ratio float64
	retry backoff
}

func (fsstEncoding) write(e *encoder, values *vec.Vector) bool {
	if !values.Type.IsBytes() || e.effort != Compact {
		return false
	}
	views, total := e.storedViews(values), 0
	for _, view := range views {
		total += vec.ViewLen(view)
	}
	state, lengths := &e.symbols, e.words.take(len(views))
	encode := func(table *fsst.Table) float64 {
		e.scratch = encodeTexts(e.scratch[:0], lengths, table, values.Data, views)
		return float64(len(e.scratch)) / float64(max(total, 1))
	}
	if len(state.tables) == 0 || encode(state.tables[len(state.tables)-1]) > min(staleRatio*state.ratio, clearlySmaller) {
		if total < fewTextBytes || !state.retry.due() {
			return false
		}
		table := e.train(values.Data, views)
		ratio := encode(table)
		if !state.retry.record(ratio <= clearlySmaller) {
			return false
		}
		state.tables, state.ratio = append(state.tables, table), ratio
	}
	e.Count(len(state.tables) - 1)
	e.writeSeries(lengths, 0)
	e.Raw(e.scratch)
	return true
}

func (e *encoder) train(data []byte, views []int64) *fsst.Table {
	sample := make([][]byte, min(trainingTexts, len(views)))
	for i := range sample {
		sample[i] = vec.ViewBytes(data, views[sampleRow(i, len(sample), len(views))])
	}
	return fsst.Train(sample)
}

func encodeTexts(codes []byte, lengths []int64, table *fsst.Table, data []byte, views []int64) []byte {
	for i, view := range views {
		start := len(codes)
		codes = table.Encode(codes, vec.ViewBytes(data, view))
		lengths[i] = int64(len(codes) - start)
	}
	return codes
}

func (fsstEncoding) load(l *loader, n int) body {
	if !l.expect(l.typ.IsBytes() && len(l.symbols) > 0, "FSST codes") {
		return nil
	}
	table := l.symbols[l.readCount(0, len(l.symbols)-1, "earlier symbol tables")]
	codeStarts, codes := l.readTexts(n, 2*fault.MaxValueBytes)
	starts := l.words.take(n + 1)
	if l.Err() != nil {
		return nil
	}
	ascii, ok := table.measure(starts, codeStarts, codes)
	if !ok {
		l.Failf("FSST codes stand for no text")
		return nil
	}
	return &fsstBody{table.Table, l.newRawTextBody(codeStarts, codes), l.packStarts(starts), ascii}
}

type fsstBody struct {
	table *fsst.Table
	codes rawTextBody
	// starts are those of the decoded texts, so that many rows decode in one call.
	starts packed
	ascii  bool
}

func (b *fsstBody) memorySize() int { return b.codes.memorySize() + b.starts.memorySize() }

func (b *fsstBody) decode(dst *vec.Vector, t vec.Type, s selection) error {
	dst.Reset(t, s.span())
	if s.blank && b.ascii {
		b.decodeBlanks(dst, s)
		return nil
	}
	if fewCodesRatio*s.count < s.span() {
		return b.decodeFew(dst, s)
	}
	dst.Words = readViews(dst.Words, &b.starts, s)
	size := int(b.starts.at(s.to) - b.starts.at(s.from))
	text, err := b.table.Decode(dst.GrowData(size + decodeSlack)[:0], b.codes.stretch(s.from, s.to))
	dst.OwnData(text)
	return err
}

// decodeBlanks gives each row as many zero bytes as its text has.
func (b *fsstBody) decodeBlanks(dst *vec.Vector, s selection) {
	longest := 0
	dst.Words = readViews(dst.Words, &b.starts, s)
	for i, view := range dst.Words {
		dst.Words[i], longest = vec.View(0, vec.ViewLen(view)), max(longest, vec.ViewLen(view))
	}
	clear(dst.GrowData(longest))
}

// decodeFew collects the codes of the chosen rows at the front of dst's Data,
// and decodes them in one call into the room after them.
func (b *fsstBody) decodeFew(dst *vec.Vector, s selection) error {
	stretch, views, collected, size := b.codes.stretch(s.from, s.to), readViews(dst.Words, &b.codes.starts, s), 0, 0
	for _, view := range views {
		collected += vec.ViewLen(view)
	}
	codes := dst.GrowData(collected + simd.Padding)
	simd.CopyTexts(codes, 0, views, stretch)
	for i, view := range readViews(dst.Words, &b.starts, s) {
		views[i] = vec.View(size, vec.ViewLen(view))
		size += vec.ViewLen(view)
	}
	dst.Data = codes[:collected]
	text, err := b.table.Decode(dst.GrowData(size + decodeSlack)[:0], codes[:collected])
	dst.Words, dst.Data = views, text
	return err
}

func (b *fsstBody) equalBytes(mask vec.Bitmap, from, to int, value string) {
	var room [1024]byte
	codes := b.table.Encode(room[:0], unsafe.Slice(unsafe.StringData(value), len(value)))
	b.codes.equalBytes(mask, from, to, unsafe.String(unsafe.SliceData(codes), len(codes)))
}

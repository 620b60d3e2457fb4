package tablet

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/steledb/stele/internal/wire"
)

type watchedEncoding struct {
	encoding
	note func()
}

func (w watchedEncoding) load(l *loader, n int) body {
	w.note()
	return w.encoding.load(l, n)
}

type watchedSeries struct {
	seriesEncoding
	note func()
}

func (w watchedSeries) read(l *loader, dst []int64, depth int) {
	w.note()
	w.seriesEncoding.read(l, dst, depth)
}

// The root package checks what the sample databases hold. This test swaps the
// tables of encodings, so it must not run in parallel.
func TestSamplesHaveEveryEncoding(t *testing.T) {
	unseen := map[string]bool{"no bytes": true, "compression 0": true, "compression 1": true}
	await := func(name string) func() {
		unseen[name] = true
		return func() { delete(unseen, name) }
	}
	blocks, series := encodings, seriesEncodings
	defer func() { encodings, seriesEncodings = blocks, series }()
	for i, e := range blocks {
		encodings[i].encoding = watchedEncoding{e.encoding, await(fmt.Sprint("encoding ", e.tag))}
	}
	for tag, e := range series {
		seriesEncodings[tag] = watchedSeries{e, await(fmt.Sprint("series ", tag))}
	}
	for _, path := range must(filepath.Glob("../testdata/format[0-9]*/directory/*.tablet")) {
		data := must(os.ReadFile(path))
		r := openSample(t, path, data)
		for i := range r.columns {
			c := &r.columns[i]
			for b := range c.blocks {
				if must(c.Block(t.Context(), b)); c.blocks[b].length == 0 {
					delete(unseen, "no bytes")
				} else {
					delete(unseen, fmt.Sprint("compression ", data[c.blocks[b].offset]))
				}
			}
		}
	}
	if len(unseen) > 0 {
		t.Errorf("no sample has %v", unseen)
	}
}

// openSample finds a tablet's catalog entry in the checkpoint beside it, by the id that starts it.
func openSample(t *testing.T, path string, data []byte) *Reader {
	id, _ := newTestStore(t).ParseFileName(filepath.Base(path))
	checkpoint := must(os.ReadFile(must(filepath.Glob(filepath.Join(filepath.Dir(path), "log", "*.checkpoint")))[0]))
	at := bytes.Index(checkpoint, id[:])
	if at < 0 {
		t.Fatalf("%s is not in the checkpoint; write tablets with files before it", path)
	}
	m := DecodeMeta(wire.NewReader(checkpoint[at:]))
	m.Inline = data
	return must(newTestStore(t).Open(t.Context(), m))
}

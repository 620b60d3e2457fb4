package mvcc

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/wire"
)

// The root package opens the sample databases. Only records after a checkpoint are decoded there.
func TestSamplesHaveEveryKindOfChange(t *testing.T) {
	samples, err := filepath.Glob("../testdata/format[0-9]*/directory")
	must(t, err)
	kinds, rowMapInFile := map[byte]bool{}, map[bool]bool{}
	for _, sample := range samples {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(sample)))
		log := openDir(t.Context(), t, dir).log
		checkpoint, _, err := log.LoadCheckpoint(t.Context())
		if must(t, err); checkpoint == 0 {
			t.Errorf("%s has no checkpoint", sample)
		}
		must(t, log.Read(t.Context(), checkpoint+1, func(_ uint64, record []byte) error {
			r := wire.NewReader(record[recordIDSize:])
			for r.Len() > 0 && r.Err() == nil {
				kinds[record[len(record)-r.Len()]] = true
				if m, ok := decodeChange(r).(*merge); ok {
					rowMapInFile[m.hasFile()] = true
				}
			}
			return r.Err()
		}))
	}
	for kind := range 256 {
		r := wire.NewReader([]byte{byte(kind)})
		decodeChange(r)
		if exists := r.Err() == nil || !strings.Contains(r.Err().Error(), "no change is of kind"); exists != kinds[byte(kind)] {
			t.Errorf("kind %d: exists %t, in a sample %t", kind, exists, kinds[byte(kind)])
		}
	}
	if len(rowMapInFile) != 2 {
		t.Errorf("want a row map in a file and one in its record, have %v", rowMapInFile)
	}
}

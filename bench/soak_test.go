package bench

import (
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// BenchmarkSoak inserts, deletes, updates and queries a table that keeps its
// size: for ten minutes with -long. It logs each tenth of the run, and reports
// the last three tenths against the three after the first.
func BenchmarkSoak(b *testing.B) {
	length := 5 * time.Second
	if *long {
		length = 10 * time.Minute
	}
	for b.Loop() {
		s := newSoak(b)
		var tenths [10]soakSample
		for i := range tenths {
			tenths[i] = s.run(length / 10)
			b.Logf("%.1f", tenths[i])
		}
		for i, name := range soakMeasures {
			early, late := tenths[1][i]+tenths[2][i]+tenths[3][i], tenths[7][i]+tenths[8][i]+tenths[9][i]
			if early > 0 {
				b.ReportMetric(late/3, name)
				b.ReportMetric(late/early, name+"-growth")
			}
		}
	}
	b.ReportMetric(0, "ns/op")
}

var soakMeasures = [...]string{"resident-MB", "disk-MB", "write-µs", "query-µs"}

// A soakSample has the median of each of soakMeasures.
type soakSample [len(soakMeasures)]float64

const (
	soakRows  = 1_000_000
	soakBatch = 200
)

type soak struct {
	b      *testing.B
	dir    string
	db     *stele.DB
	random *rand.Rand
	next   int64 // the table has the ids of the soakRows before it
}

func newSoak(b *testing.B) *soak {
	s := &soak{b: b, dir: b.TempDir(), random: rand.New(rand.NewPCG(1, 2))}
	s.db = open(b, s.dir)
	exec(b, s.db, "CREATE TABLE readings (id BIGINT, sensor BIGINT, level BIGINT, note TEXT) PRIMARY INDEX id")
	exec(b, s.db, "CREATE AGGREGATING INDEX by_sensor ON readings (sensor, COUNT(*), SUM(level), MAX(level))")
	s.insert(soakRows)
	return s
}

func (s *soak) insert(rows int64) {
	exec(s.b, s.db, `INSERT INTO readings SELECT i, i * 7919 % 500, i * 48271 % 10007, 'reading ' || CAST(i % 9973 AS TEXT)
		FROM generate_series($1, $2) g(i)`, s.next, s.next+rows-1)
	s.next += rows
}

func (s *soak) run(length time.Duration) soakSample {
	var writes, queries []time.Duration
	var resident, disk []float64
	for start := time.Now(); time.Since(start) < length; {
		writes = append(writes, elapsed(func() {
			s.insert(soakBatch)
			exec(s.b, s.db, "DELETE FROM readings WHERE id < $1", s.next-soakRows)
			exec(s.b, s.db, "UPDATE readings SET level = level + 1 WHERE id = $1", s.next-1-s.random.Int64N(soakRows))
		}))
		queries = append(queries, elapsed(func() {
			drain(s.b, s.db, "SELECT sensor, count(*), max(level) FROM readings GROUP BY sensor")
			if n := number(s.b, s.db, "SELECT count(*) FROM readings WHERE level + id >= 0"); n != soakRows {
				s.b.Fatalf("%d rows, want %d", n, soakRows)
			}
		}))
		if len(writes)%16 == 1 {
			size, _ := processMB("VmRSS")
			resident, disk = append(resident, size), append(disk, folderMB(s.dir))
		}
	}
	return soakSample{median(resident), median(disk), medianMicros(writes), medianMicros(queries)}
}

// folderMB leaves out the files that go while it looks.
func folderMB(dir string) (size float64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				size += float64(info.Size()) / (1 << 20)
			}
		}
		return nil
	})
	return size
}

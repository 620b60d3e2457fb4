package bench

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

const createCPU = `CREATE TABLE cpu (region TEXT, host TEXT, usage_user DOUBLE PRECISION, usage_system DOUBLE PRECISION,
	processes BIGINT, ts TIMESTAMP) PRIMARY INDEX region, host, ts`

// A reading is one of those that 1,000 hosts send every ten seconds.
type reading struct {
	host, processes int
	user, system    float64
	time            time.Time
}

func newReading(r *rand.Rand, i int) reading {
	const hosts = 1000
	return reading{i % hosts, 100 + r.IntN(400), float64(r.IntN(10000)) / 100, float64(r.IntN(3000)) / 100, time.Unix(1.9e9+int64(i/hosts)*10, 0).UTC()}
}

func (r reading) appendLine(dst []byte) []byte {
	dst = r.appendValues(dst, "cpu,region=region-", ",host=host-", " usage_user=", ",usage_system=", ",processes=")
	return append(strconv.AppendInt(append(dst, "i "...), r.time.UnixNano(), 10), '\n')
}

func (r reading) appendCSV(dst []byte) []byte {
	dst = r.appendValues(dst, "region-", ",host-", ",", ",", ",")
	return append(r.time.AppendFormat(append(dst, ','), time.DateTime), '\n')
}

// appendValues appends all but the time, each after its lead.
func (r reading) appendValues(dst []byte, region, host, user, system, processes string) []byte {
	dst = strconv.AppendInt(append(dst, region...), int64(r.host%9), 10)
	dst = strconv.AppendInt(append(dst, host...), int64(r.host), 10)
	dst = strconv.AppendFloat(append(dst, user...), r.user, 'g', -1, 64)
	dst = strconv.AppendFloat(append(dst, system...), r.system, 'g', -1, 64)
	return strconv.AppendInt(append(dst, processes...), int64(r.processes), 10)
}

// serve puts db on loopback, and returns a function that posts to it.
func serve(b *testing.B, db *stele.DB, clients int) (post func(path string, body []byte) error) {
	handler, err := server.New(db, server.Options{})
	check(b, err)
	web := httptest.NewServer(handler)
	b.Cleanup(web.Close)
	web.Client().Transport.(*http.Transport).MaxIdleConnsPerHost = clients
	return func(path string, body []byte) error {
		response, err := web.Client().Post(web.URL+path, "text/plain", bytes.NewReader(body))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode >= http.StatusMultipleChoices {
			message, _ := io.ReadAll(response.Body)
			return fmt.Errorf("%s: %s", response.Status, message)
		}
		_, err = io.Copy(io.Discard, response.Body)
		return err
	}
}

// BenchmarkLineProtocol loads the same rows by one COPY and by requests of 5,000
// lines, each a durable commit. The writers and the background merges share the server's cores.
func BenchmarkLineProtocol(b *testing.B) {
	const batchLines = 5000
	rows, r := eventRows(), rand.New(rand.NewPCG(1, 2))
	path, batches := filepath.Join(b.TempDir(), "cpu.csv"), make([][]byte, rows/batchLines)
	file, err := os.Create(path)
	check(b, err)
	csv, lines := []byte("region,host,usage_user,usage_system,processes,ts\n"), []byte(nil)
	for batch := range batches {
		for i := range batchLines {
			next := newReading(r, batch*batchLines+i)
			csv, lines = next.appendCSV(csv), next.appendLine(lines)
		}
		_, err := file.Write(csv)
		check(b, err)
		batches[batch], csv, lines = bytes.Clone(lines), csv[:0], lines[:0]
	}
	check(b, errors.Join(file.Sync(), file.Close()))

	run := func(b *testing.B, db *stele.DB, load func()) {
		exec(b, db, createCPU)
		for b.Loop() {
			exec(b, db, "TRUNCATE cpu")
			load()
		}
		reportRows(b, rows)
		if n := number(b, db, "SELECT count(*) FROM cpu"); n != int64(rows) {
			b.Fatalf("loaded %d rows of %d", n, rows)
		}
	}
	b.Run("copy", func(b *testing.B) {
		db := open(b, b.TempDir())
		run(b, db, func() { exec(b, db, "COPY cpu FROM '"+strings.ReplaceAll(path, "'", "''")+"'") })
	})
	for _, writers := range []int{1, 4} {
		b.Run(fmt.Sprint("writers=", writers), func(b *testing.B) {
			db := open(b, b.TempDir())
			post := serve(b, db, writers)
			run(b, db, func() {
				var group errgroup.Group
				group.SetLimit(writers)
				for _, batch := range batches {
					group.Go(func() error { return post("/v1/influxdb/write", batch) })
				}
				check(b, group.Wait())
			})
		})
	}
}

// BenchmarkClients has 64 clients write, look up, aggregate and export for 30
// seconds, and fails on any error. It reports the most memory that the process
// held in each third of the time. The database's limit is small, so that its cache is soon full.
func BenchmarkClients(b *testing.B) {
	const clients, thirds = 64, 3
	length := 30 * time.Second
	if testing.Short() {
		length /= 10
	}
	db, err := stele.Open(b.Context(), b.TempDir(), stele.Options{MemoryLimit: 256 << 20})
	check(b, err)
	b.Cleanup(func() { check(b, db.Close()) })
	exec(b, db, createCPU+";"+createEvents)
	exec(b, db, generateEvents, 200_000)
	post := serve(b, db, clients)
	debug.FreeOSMemory()

	var requests, written atomic.Int64
	for b.Loop() {
		group, ctx := errgroup.WithContext(b.Context())
		end := time.Now().Add(length)
		for client := range clients {
			r := rand.New(rand.NewPCG(uint64(client), 0))
			group.Go(func() error {
				for ctx.Err() == nil && time.Now().Before(end) {
					if err := post(randomRequest(r, &written)); err != nil {
						return err
					}
					requests.Add(1)
				}
				return nil
			})
		}
		for third := range thirds {
			b.ReportMetric(float64(mostMemory(length/thirds))/(1<<20), fmt.Sprintf("MiB-%d/%d", third+1, thirds))
		}
		check(b, group.Wait())
	}
	b.ReportMetric(float64(requests.Load())/b.Elapsed().Seconds(), "requests/s")
	if n := number(b, db, "SELECT count(*) FROM cpu"); n != written.Load() {
		b.Fatalf("%d rows of %d are there", n, written.Load())
	}
}

func randomRequest(r *rand.Rand, written *atomic.Int64) (path string, body []byte) {
	var query string
	switch site := r.IntN(sites); r.IntN(10) {
	case 0, 1, 2:
		const lines = 20
		first := int(written.Add(lines)) - lines
		for i := range lines {
			body = newReading(r, first+i).appendLine(body)
		}
		return "/v1/influxdb/write", body
	case 3:
		query = fmt.Sprintf("SELECT * FROM events WHERE site BETWEEN %d AND %d", site, site+20)
	case 4:
		query = "SELECT country, count(*), avg(score) FROM events GROUP BY 1"
	case 5:
		query = fmt.Sprintf("SELECT max(usage_user) FROM cpu WHERE region = 'region-%d' AND host = 'host-%d'", site%9, site)
	default:
		query = fmt.Sprintf("SELECT * FROM events WHERE site = %d AND id = %d", site, site+sites*r.IntN(100))
	}
	return "/v1/sql", []byte("sql=" + url.QueryEscape(query))
}

// mostMemory watches, for so long, the memory that the Go runtime has not given back to the system.
func mostMemory(length time.Duration) (most uint64) {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		metrics.Read(samples)
		most = max(most, samples[0].Value.Uint64()-samples[1].Value.Uint64())
	}
	return most
}

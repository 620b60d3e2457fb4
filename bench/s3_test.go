package bench

import (
	"bufio"
	"fmt"
	"io"
	"os"
	osexec "os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
	_ "github.com/steledb/stele/objstore/s3"
)

// These benchmarks add latency to each request to an S3 server in this process,
// which shares the cores. They count round trips: the requests in sequence.
const (
	latency = 20 * time.Millisecond
	inS3    = "s3://" + s3test.Bucket + "/db"
)

// openCold opens the database with an empty disk cache. The caller closes it.
func openCold(b *testing.B, options stele.Options) *stele.DB {
	options.CacheDir = b.TempDir()
	db, err := stele.Open(b.Context(), inS3, options)
	check(b, err)
	return db
}

// A tripCounter reports the most that any one operation took.
type tripCounter struct {
	server                 *s3test.Server
	trips, requests, bytes int
}

func (c *tripCounter) count(operation func()) {
	c.server.TakeRequests()
	operation()
	requests, bytes := c.server.TakeRequests(), 0
	for _, r := range requests {
		bytes += r.Sent
	}
	c.trips, c.requests, c.bytes = max(c.trips, s3test.RoundTrips(requests)), max(c.requests, len(requests)), max(c.bytes, bytes)
}

func (c *tripCounter) report(b *testing.B) {
	b.ReportMetric(float64(c.trips), "round-trips")
	b.ReportMetric(float64(c.requests), "requests")
	b.ReportMetric(float64(c.bytes)/1e3, "kB-read")
}

func BenchmarkS3Open(b *testing.B) {
	server, commits := s3test.Start(b), 10_000
	if testing.Short() {
		commits = 300
	}
	db := openCold(b, stele.Options{})
	exec(b, db, "CREATE TABLE t (k INT) PRIMARY INDEX k")
	for i := range commits {
		exec(b, db, "INSERT INTO t VALUES ($1)", i)
	}
	check(b, db.Close())
	server.SetLatency(latency)
	counter := tripCounter{server: server}
	for b.Loop() {
		counter.count(func() { db = openCold(b, stele.Options{}) })
		b.StopTimer()
		if n := number(b, db, "SELECT count(*) FROM t"); n != int64(commits) {
			b.Fatalf("%d rows are there of %d", n, commits)
		}
		check(b, db.Close())
		b.StartTimer()
	}
	counter.report(b)
}

func BenchmarkS3Query(b *testing.B) {
	server := s3test.Start(b)
	db := openCold(b, stele.Options{})
	exec(b, db, createEvents)
	exec(b, db, generateEvents, eventRows())
	check(b, db.Close())
	server.SetLatency(latency)
	for _, q := range [][2]string{
		{"lookup", "SELECT * FROM events WHERE site = 321 AND id = 100321"},
		{"scan", "SELECT country, sum(amount), avg(score), max(length(url)) FROM events GROUP BY country"},
	} {
		// The processes are read-only, since storing their usage is no part of a query.
		b.Run(q[0]+"/cold", func(b *testing.B) {
			counter := tripCounter{server: server}
			for b.Loop() {
				b.StopTimer()
				db := openCold(b, stele.Options{ReadOnly: true})
				b.StartTimer()
				counter.count(func() { drain(b, db, q[1]) })
				check(b, db.Close())
			}
			counter.report(b)
		})
		b.Run(q[0]+"/warm", func(b *testing.B) {
			db, counter := openCold(b, stele.Options{ReadOnly: true}), tripCounter{server: server}
			for drain(b, db, q[1]); b.Loop(); {
				counter.count(func() { drain(b, db, q[1]) })
			}
			check(b, db.Close())
			counter.report(b)
		})
	}
}

// BenchmarkS3Commit inserts single rows one after another, while merges and checkpoints go on.
func BenchmarkS3Commit(b *testing.B) {
	server := s3test.Start(b)
	db := openCold(b, stele.Options{})
	exec(b, db, "CREATE TABLE t (k INT) PRIMARY INDEX k")
	server.SetLatency(latency)
	var trips []int
	for b.Loop() {
		counter := tripCounter{server: server}
		counter.count(func() { exec(b, db, "INSERT INTO t VALUES ($1)", len(trips)) })
		trips = append(trips, counter.trips)
	}
	check(b, db.Close())
	slices.Sort(trips)
	b.ReportMetric(float64(trips[len(trips)/2]), "median-round-trips")
	b.ReportMetric(float64(trips[len(trips)-1]), "most-round-trips")
}

// BenchmarkS3Load loads a CSV file into a bucket and into a directory by turns.
func BenchmarkS3Load(b *testing.B) {
	server, path := s3test.Start(b), filepath.Join(b.TempDir(), "events.csv")
	writeCSV(b, path, slices.Repeat(randomEvents(), 4))
	server.SetLatency(latency)
	var spent [2]time.Duration
	for round := 0; b.Loop(); round++ {
		for i, location := range []string{b.TempDir(), fmt.Sprint(inS3, round)} {
			db := open(b, location)
			exec(b, db, createEvents)
			start := time.Now()
			exec(b, db, "COPY events FROM '"+strings.ReplaceAll(path, "'", "''")+"'")
			spent[i] += time.Since(start)
			check(b, db.Close())
		}
		server.CreateBucket(s3test.Bucket)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(spent[0].Seconds()/float64(b.N), "local-s")
	b.ReportMetric(spent[1].Seconds()/float64(b.N), "s3-s")
	b.ReportMetric(spent[1].Seconds()/spent[0].Seconds(), "s3/local")
}

// committerVariable tells a copy of the test binary to commit rows: "goroutines location".
const committerVariable = "STELE_BENCH_COMMITTER"

// commitUntilTold says that it is ready, commits from one line of input to the input's end, and prints how often.
func commitUntilTold(b *testing.B, goroutines int, location string) {
	db, input := open(b, location), bufio.NewReader(os.Stdin)
	fmt.Println("committer 0")
	_, _ = input.ReadString('\n')
	stop, counts := make(chan struct{}), make(chan int, goroutines)
	for range goroutines {
		go func() {
			for n := 0; ; n++ {
				select {
				case <-stop:
					counts <- n
					return
				default:
					if _, err := db.Exec(b.Context(), "INSERT INTO t VALUES ($1)", n); err != nil {
						b.Error(err)
					}
				}
			}
		}()
	}
	_, _ = io.Copy(io.Discard, input)
	close(stop)
	total := 0
	for range goroutines {
		total += <-counts
	}
	check(b, db.Close())
	fmt.Println("committer", total)
	os.Exit(0)
}

type committer struct {
	*osexec.Cmd
	input  io.WriteCloser
	output *bufio.Scanner
}

func startCommitter(b *testing.B, goroutines int, location string) committer {
	self, err := os.Executable()
	check(b, err)
	c := committer{Cmd: osexec.CommandContext(b.Context(), self, "-test.run=^$", "-test.bench=^BenchmarkProcesses$")}
	c.Env, c.Stderr = append(os.Environ(), fmt.Sprintf("%s=%d %q", committerVariable, goroutines, location)), os.Stderr
	c.input, err = c.StdinPipe()
	check(b, err)
	output, err := c.StdoutPipe()
	check(b, err)
	c.output = bufio.NewScanner(output)
	check(b, c.Start())
	return c
}

// count returns the next that the process prints.
func (c committer) count(b *testing.B) (n int) {
	for c.output.Scan() {
		if _, err := fmt.Sscanf(c.output.Text(), "committer %d", &n); err == nil {
			return n
		}
	}
	b.Error("a committer ended early")
	return 0
}

// BenchmarkProcesses has processes commit single rows to one table, each from 1 or 16 goroutines.
func BenchmarkProcesses(b *testing.B) {
	var goroutines int
	var location string
	if _, err := fmt.Sscanf(os.Getenv(committerVariable), "%d %q", &goroutines, &location); err == nil {
		commitUntilTold(b, goroutines, location)
	}
	for _, store := range []string{"directory", "s3"} {
		for _, goroutines := range []int{1, 16} {
			for _, processes := range []int{1, 2, 4, 8} {
				b.Run(fmt.Sprintf("%s/goroutines=%d/processes=%d", store, goroutines, processes), func(b *testing.B) {
					location := b.TempDir()
					if store == "s3" {
						location = inS3
						s3test.Start(b).SetLatency(latency)
					}
					commitSideBySide(b, location, processes, goroutines)
				})
			}
		}
	}
}

func commitSideBySide(b *testing.B, location string, processes, goroutines int) {
	db := open(b, location)
	exec(b, db, "CREATE TABLE t (k INT) PRIMARY INDEX k")
	committers := make([]committer, processes)
	for i := range committers {
		committers[i] = startCommitter(b, goroutines, location)
	}
	for _, c := range committers {
		c.count(b)
	}
	for _, c := range committers {
		_, err := io.WriteString(c.input, "go\n")
		check(b, err)
	}
	before := number(b, db, "SELECT count(*) FROM t")
	start := time.Now()
	for b.Loop() {
		time.Sleep(100 * time.Millisecond)
	}
	elapsed := time.Since(start)
	during := number(b, db, "SELECT count(*) FROM t") - before
	counts, total := make([]int, processes), 0
	var wg sync.WaitGroup
	for i, c := range committers {
		check(b, c.input.Close())
		wg.Go(func() { counts[i] = c.count(b) })
	}
	wg.Wait()
	for i, c := range committers {
		check(b, c.Wait())
		total += counts[i]
	}
	if n := number(b, db, "SELECT count(*) FROM t"); n != int64(total) {
		b.Fatalf("%d rows are there of %d", n, total)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(during)/elapsed.Seconds(), "commits/s")
	b.ReportMetric(float64(slices.Min(counts)*processes)/float64(total), "slowest/mean")
}

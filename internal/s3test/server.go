// Package s3test gives tests an S3 server on loopback that counts requests,
// adds latency, injects faults and holds its clients to AWS's limits. It does
// not link the AWS SDK: a test that uses it imports objstore/s3 itself.
package s3test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// The made-up keys that a Server knows. It checks no signature, so any secret will do.
const (
	KeyID         = "STELETESTKEY"
	ReadOnlyKeyID = "STELETESTREADER"
	Secret        = "stele-test-secret"
)

// Bucket is the bucket that a Server starts with.
const Bucket = "stele"

// A Server is gofakes3 behind a front that watches and disturbs its requests.
type Server struct {
	// Endpoint is its URL.
	Endpoint string

	t       testing.TB
	objects *s3mem.Backend
	fake    http.Handler

	mu       sync.Mutex
	latency  time.Duration
	inject   func(Request) Fault
	requests []Request
	parts    map[string]map[int]int // by upload, the size of each part
}

// Start runs a server until the test ends, and points the environment at it,
// for this process and its children. So the test cannot be parallel.
func Start(t testing.TB) *Server {
	s := &Server{t: t, objects: s3mem.New(), parts: map[string]map[int]int{}}
	s.fake = gofakes3.New(s.objects, gofakes3.WithoutVersioning(), gofakes3.WithTimeSkewLimit(0)).Server()
	s.CreateBucket(Bucket)
	server := httptest.NewServer(http.HandlerFunc(s.serve))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	s.Endpoint = server.URL
	PointAt(t, s.Endpoint, KeyID, Secret)
	return s
}

// PointAt sets the environment so that the AWS SDK talks to endpoint and to
// nothing else, and so that disk caches go in a folder of the test's.
func PointAt(t testing.TB, endpoint, keyID, secret string) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	folder := t.TempDir()
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL": endpoint, "AWS_REGION": "us-east-1", "AWS_ACCESS_KEY_ID": keyID, "AWS_SECRET_ACCESS_KEY": secret,
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": filepath.Join(folder, "none"),
		"AWS_SHARED_CREDENTIALS_FILE": filepath.Join(folder, "none"), "STELE_CACHE_DIR": filepath.Join(folder, "cache"),
	} {
		t.Setenv(name, value)
	}
}

func (s *Server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// CreateBucket adds an empty bucket.
func (s *Server) CreateBucket(name string) { s.check(s.objects.CreateBucket(name)) }

// Put stores an object in Bucket, without a request.
func (s *Server) Put(key string, data []byte) {
	metadata := map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)}
	_, err := s.objects.PutObject(Bucket, key, metadata, bytes.NewReader(data), int64(len(data)), nil)
	s.check(err)
}

// Get returns an object of Bucket, or nil if there is none, without a request.
func (s *Server) Get(key string) []byte {
	object, err := s.objects.GetObject(Bucket, key, nil)
	if gofakes3.HasErrorCode(err, gofakes3.ErrNoSuchKey) {
		return nil
	}
	s.check(err)
	data, err := gofakes3.ReadAll(object.Contents, object.Size)
	s.check(err)
	return data
}

// Delete removes an object of Bucket, without a request.
func (s *Server) Delete(key string) {
	_, err := s.objects.DeleteObject(Bucket, key)
	s.check(err)
}

// Keys returns the keys in Bucket that start with prefix, in order, without a request.
func (s *Server) Keys(prefix string) []string {
	list, err := s.objects.ListBucket(Bucket, nil, gofakes3.ListBucketPage{})
	s.check(err)
	var keys []string
	for _, object := range list.Contents {
		if strings.HasPrefix(object.Key, prefix) {
			keys = append(keys, object.Key)
		}
	}
	return keys
}

// SetLatency adds d to each request from now on.
func (s *Server) SetLatency(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latency = d
}

// Inject has each request from now on meet the Fault that choose returns; nil
// ends that. choose runs on many goroutines at once, and stalls a request by blocking.
func (s *Server) Inject(choose func(Request) Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.inject = choose
}

// TakeRequests returns the requests that were answered since it was last called, in order of arrival.
func (s *Server) TakeRequests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	slices.SortStableFunc(requests, func(a, b Request) int { return a.Start.Compare(b.Start) })
	return requests
}

// OpenUploads returns how many multipart uploads were neither completed nor aborted.
func (s *Server) OpenUploads() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.parts)
}

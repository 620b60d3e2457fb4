// Package s3test gives tests an S3 server on loopback that counts requests,
// adds latency, injects faults and holds its clients to AWS's limits. It does
// not link the AWS SDK: a test that uses it imports objstore/s3 itself.
package s3test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// The made-up keys that a Server knows.
const (
	KeyID         = "STELETESTKEY"
	ReadOnlyKeyID = "STELETESTREADER"
	Secret        = "stele-test-secret"
)

// Bucket is the bucket that a Server starts with.
const Bucket = "stele"

// A Server is gofakes3, or the server that EndpointVariable names, behind a front that watches and disturbs its requests.
type Server struct {
	// Endpoint is its URL.
	Endpoint string

	t       testing.TB
	backend http.Handler

	mu       sync.Mutex
	latency  time.Duration
	inject   func(Request) Fault
	requests []Request
	parts    map[string]map[int]int // by upload, the size of each part
	aborted  map[string]bool
	// aged is the sum of Age so far, and agedAtWrite what it was when each key was written.
	aged        time.Duration
	agedAtWrite map[string]time.Duration
}

// Start runs a server until the test ends, and points the environment at it,
// for this process and its children. So the test cannot be parallel.
func Start(t testing.TB) *Server {
	s := &Server{t: t, backend: newBackend(t), parts: map[string]map[int]int{}, aborted: map[string]bool{}, agedAtWrite: map[string]time.Duration{}}
	server := httptest.NewServer(http.HandlerFunc(s.serve))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	s.Endpoint = server.URL
	s.CreateBucket(Bucket)
	pointAt(t, s.Endpoint, KeyID, Secret)
	return s
}

// pointAt sets the environment so that the AWS SDK talks to endpoint and to
// nothing else, and so that disk caches go in a folder of the test's.
func pointAt(t testing.TB, endpoint, keyID, secret string) {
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

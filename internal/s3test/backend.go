package s3test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/xml"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// EndpointVariable names a real server on loopback to use in place of gofakes3.
// It must know KeyID and Secret. Each test empties the buckets that it uses
// there, so only one test binary may run at a time.
const EndpointVariable = "STELE_TEST_S3_ENDPOINT"

// newBackend returns what keeps the objects.
func newBackend(t testing.TB) http.Handler {
	endpoint := os.Getenv(EndpointVariable)
	if endpoint == "" {
		return gofakes3.New(s3mem.New(), gofakes3.WithoutVersioning(), gofakes3.WithTimeSkewLimit(0)).Server()
	}
	target, err := url.Parse(endpoint)
	if err != nil || !net.ParseIP(target.Hostname()).IsLoopback() {
		t.Fatalf("%s must be like http://127.0.0.1:7070, since tests empty buckets there", EndpointVariable)
	}
	transport := &http.Transport{MaxIdleConnsPerHost: 128, DisableCompression: true}
	t.Cleanup(transport.CloseIdleConnections)
	return &httputil.ReverseProxy{
		Transport: transport,
		ErrorLog:  log.New(io.Discard, "", 0),
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = target.Scheme, target.Host
			// A client's own signature is passed on, for the server to check.
			if !strings.Contains(r.In.Header.Get("Authorization"), "Credential="+KeyID+"/") {
				sign(r.Out)
			}
		},
	}
}

// sign gives r a Signature Version 4 by KeyID.
func sign(r *http.Request) {
	const payload, signed = "UNSIGNED-PAYLOAD", "host;x-amz-content-sha256;x-amz-date"
	now := time.Now().UTC().Format("20060102T150405Z")
	scope := now[:8] + "/us-east-1/s3/aws4_request"
	r.Header.Set("X-Amz-Date", now)
	r.Header.Set("X-Amz-Content-Sha256", payload)
	query := strings.ReplaceAll(r.URL.Query().Encode(), "+", "%20")
	canonical := sha256.Sum256(fmt.Appendf(nil, "%s\n%s\n%s\nhost:%s\nx-amz-content-sha256:%s\nx-amz-date:%s\n\n%s\n%s",
		r.Method, r.URL.EscapedPath(), query, r.Host, payload, now, signed, payload))
	key := []byte("AWS4" + Secret)
	for _, text := range append(strings.Split(scope, "/"), fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", now, scope, canonical)) {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(text))
		key = mac.Sum(nil)
	}
	r.Header.Set("Authorization", "AWS4-HMAC-SHA256 Credential="+KeyID+"/"+scope+", SignedHeaders="+signed+", Signature="+hex.EncodeToString(key))
}

// direct makes a request of the backend that the front does not see. It fails
// the test unless the status is a success or one of allowed.
func (s *Server) direct(method, path string, query url.Values, body []byte, allowed ...int) *httptest.ResponseRecorder {
	s.t.Helper()
	escaped := strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(path))
	r := httptest.NewRequest(method, s.Endpoint+"/"+escaped+"?"+query.Encode(), bytes.NewReader(body))
	r.Header.Set("Content-Length", fmt.Sprint(len(body)))
	reply := httptest.NewRecorder()
	if s.backend.ServeHTTP(reply, r); reply.Code >= http.StatusMultipleChoices && !slices.Contains(allowed, reply.Code) {
		s.t.Errorf("%s %s: %d %s", method, path, reply.Code, reply.Body)
	}
	return reply
}

// CreateBucket adds an empty bucket.
func (s *Server) CreateBucket(name string) {
	s.direct(http.MethodPut, name, nil, nil, http.StatusConflict)
	for _, key := range s.keysOf(name, "") {
		s.direct(http.MethodDelete, name+"/"+key, nil, nil)
	}
}

// Put stores an object in Bucket, unseen.
func (s *Server) Put(key string, data []byte) {
	s.direct(http.MethodPut, Bucket+"/"+key, nil, data)
	s.noteWritten(key)
}

// Get returns an object of Bucket, or nil if there is none, unseen.
func (s *Server) Get(key string) []byte {
	if reply := s.direct(http.MethodGet, Bucket+"/"+key, nil, nil, http.StatusNotFound); reply.Code == http.StatusOK {
		return append([]byte{}, reply.Body.Bytes()...)
	}
	return nil
}

// Delete removes an object of Bucket, unseen.
func (s *Server) Delete(key string) { s.direct(http.MethodDelete, Bucket+"/"+key, nil, nil) }

// Keys returns the keys in Bucket that start with prefix, in order, unseen.
func (s *Server) Keys(prefix string) []string { return s.keysOf(Bucket, prefix) }

func (s *Server) keysOf(bucket, prefix string) (keys []string) {
	for query := (url.Values{"list-type": {"2"}, "prefix": {prefix}}); ; {
		var page struct {
			Keys        []string `xml:"Contents>Key"`
			IsTruncated bool
		}
		if err := xml.Unmarshal(s.direct(http.MethodGet, bucket, query, nil).Body.Bytes(), &page); err != nil {
			s.t.Error(err)
		}
		if keys = append(keys, page.Keys...); !page.IsTruncated {
			return keys
		}
		query.Set("start-after", keys[len(keys)-1])
	}
}

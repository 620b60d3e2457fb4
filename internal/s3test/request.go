package s3test

import (
	"net/http"
	"slices"
	"strings"
	"time"
)

// An Op is a kind of request.
type Op string

// The kinds of request.
const (
	List           Op = "list"
	Head           Op = "head"
	Get            Op = "get"
	Put            Op = "put"
	Delete         Op = "delete"
	StartUpload    Op = "start upload"
	PutPart        Op = "put part"
	CompleteUpload Op = "complete upload"
	AbortUpload    Op = "abort upload"
)

// A Request is what a Server saw of one.
type Request struct {
	Op          Op
	Bucket, Key string // for a List, Key is the prefix
	KeyID       string // who signed it
	Header      http.Header
	Body        []byte // only while a Fault is chosen
	// Sent and Received are the bytes of the reply's body and of the request's.
	Sent, Received int
	Start, End     time.Time
}

func (r Request) String() string {
	return strings.TrimSpace(string(r.Op) + " " + r.Key + " " + r.Header.Get("Range"))
}

func describe(r *http.Request, body []byte) Request {
	req := Request{Header: r.Header.Clone(), Body: body, Received: len(body), Start: time.Now()}
	req.Bucket, req.Key, _ = strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	_, credential, _ := strings.Cut(r.Header.Get("Authorization"), "Credential=")
	req.KeyID, _, _ = strings.Cut(credential, "/")
	switch query := r.URL.Query(); {
	case query.Has("uploads"):
		req.Op = StartUpload
	case query.Has("uploadId"):
		req.Op = map[string]Op{http.MethodPut: PutPart, http.MethodPost: CompleteUpload, http.MethodDelete: AbortUpload}[r.Method]
	case query.Has("delete"):
		req.Op = Delete
	case r.Method == http.MethodGet && req.Key == "":
		req.Op, req.Key = List, query.Get("prefix")
	default:
		req.Op = Op(strings.ToLower(r.Method))
	}
	return req
}

// Writes reports whether the request would change the bucket.
func (r Request) Writes() bool { return r.Op != List && r.Op != Head && r.Op != Get }

// RoundTrips returns the most requests that ran one after another, each
// starting when the one before it had ended.
func RoundTrips(requests []Request) int {
	byEnd := slices.SortedFunc(slices.Values(requests), func(a, b Request) int { return a.End.Compare(b.End) })
	trips, free := 0, time.Time{}
	for _, r := range byEnd {
		if !r.Start.Before(free) {
			trips, free = trips+1, r.End
		}
	}
	return trips
}

package s3test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strconv"
	"time"
)

// A Fault is what goes wrong with a request.
type Fault int

// The faults.
const (
	None             Fault = iota
	SlowDown               // 503, and nothing happens
	Conflict               // 409 ConditionalRequestConflict, and nothing happens
	Denied                 // 403, and nothing happens
	LoseRequest            // the connection closes, and nothing happens
	LoseReply              // it takes effect, and the connection closes
	FailAfter              // it takes effect, and the reply is 500
	CutBody                // it takes effect, and half the reply's body arrives
	IgnoreConditions       // a Put takes effect as if it had no If-Match or If-None-Match
	UnknownUser            // 404 XAdminUserNotFound, as versitygw refuses a key id
	OtherRegion            // 301, which names the region eu-west-1
	RefuseKeys             // a Delete replies 200, and lists its first key as failed; nothing happens
)

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	body := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)+bytes.MinRead))
	if _, err := body.ReadFrom(r.Body); err != nil {
		return
	}
	r.Body = io.NopCloser(body)
	req := describe(r, body.Bytes())
	s.mu.Lock()
	latency, inject := s.latency, s.inject
	s.mu.Unlock()
	fault := None
	if inject != nil {
		fault = inject(req)
	}
	time.Sleep(latency / 2)
	reply := httptest.NewRecorder()
	s.answer(reply, r, req, fault)
	time.Sleep(latency / 2)

	req.Body, req.Sent, req.End = nil, reply.Body.Len(), time.Now()
	s.mu.Lock()
	s.requests = append(s.requests, req)
	s.mu.Unlock()
	deliver(w, reply, fault)
}

func (s *Server) answer(w *httptest.ResponseRecorder, r *http.Request, req Request, fault Fault) {
	switch {
	case req.KeyID != KeyID && req.KeyID != ReadOnlyKeyID && req.KeyID != "":
		refuse(w, http.StatusForbidden, "InvalidAccessKeyId")
	case fault == Denied, req.KeyID == "", req.KeyID == ReadOnlyKeyID && req.Writes():
		refuse(w, http.StatusForbidden, "AccessDenied")
	case fault == SlowDown:
		refuse(w, http.StatusServiceUnavailable, "SlowDown")
	case fault == Conflict:
		refuse(w, http.StatusConflict, "ConditionalRequestConflict")
	case fault == UnknownUser:
		refuse(w, http.StatusNotFound, "XAdminUserNotFound")
	case fault == OtherRegion:
		w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
		refuse(w, http.StatusMovedPermanently, "PermanentRedirect")
	case fault == LoseRequest:
	case fault == RefuseKeys:
		_, _ = fmt.Fprintf(w, "<DeleteResult><Error><Key>%s</Key><Code>InternalError</Code></Error></DeleteResult>", DeletedKeys(req)[0])
	case fault == FailAfter:
		s.apply(httptest.NewRecorder(), r, req)
		refuse(w, http.StatusInternalServerError, "InternalError")
	case fault == IgnoreConditions && req.Op == Put:
		r.Header.Del("Authorization") // It covers the others, so the backend signs anew.
		r.Header.Del("If-Match")
		r.Header.Del("If-None-Match")
		fallthrough
	default:
		s.apply(w, r, req)
	}
}

func refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>refused by the test</Message></Error>", code)
}

func deliver(w http.ResponseWriter, reply *httptest.ResponseRecorder, fault Fault) {
	if fault == LoseRequest || fault == LoseReply {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), reply.Header())
	body := reply.Body.Bytes()
	if len(body) > 0 {
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	}
	w.WriteHeader(reply.Code)
	if fault == CutBody && len(body) > 0 {
		_, _ = w.Write(body[:len(body)/2])
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
	_, _ = w.Write(body) // The client may have gone.
}

package s3test

import (
	"bytes"
	"context"
	"encoding/xml"
	"net/http"
	"net/http/httptest"
	"strconv"
)

// AWS's limits, which gofakes3 does not enforce.
const (
	maxDeletedKeys = 1000
	maxKeyBytes    = 1024
	minPartBytes   = 5 << 20
	maxParts       = 10000
)

// DeletedKeys returns the keys that a Delete names, while its Fault is chosen.
func DeletedKeys(req Request) []string {
	var list struct {
		Keys []string `xml:"Object>Key"`
	}
	if xml.Unmarshal(req.Body, &list) != nil {
		return []string{req.Key}
	}
	return list.Keys
}

// apply lets a request take effect, and fails the test if AWS would refuse it.
func (s *Server) apply(w *httptest.ResponseRecorder, r *http.Request, req Request) {
	if n := len(req.Key); n > maxKeyBytes {
		s.t.Errorf("a key of %d bytes; AWS takes %d", n, maxKeyBytes)
	}
	if req.Op == Delete {
		if n := len(DeletedKeys(req)); n == 0 || n > maxDeletedKeys {
			s.t.Errorf("a delete of %d keys; AWS takes 1 to %d", n, maxDeletedKeys)
		}
	}
	// A request that has reached a server goes on even if its client has left.
	if s.backend.ServeHTTP(w, r.WithContext(context.WithoutCancel(r.Context()))); w.Code >= http.StatusMultipleChoices {
		return
	}
	switch s.watchParts(r, req); req.Op {
	case Put, CompleteUpload:
		s.noteWritten(req.Key)
	case List:
		w.Body = bytes.NewBuffer(s.backdate(w.Body.Bytes()))
	}
}

func (s *Server) watchParts(r *http.Request, req Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	query := r.URL.Query()
	switch id := query.Get("uploadId"); req.Op {
	case PutPart:
		if s.aborted[id] {
			return // The part was on its way when its upload was aborted.
		}
		if s.parts[id] == nil {
			s.parts[id] = map[int]int{}
		}
		number, _ := strconv.Atoi(query.Get("partNumber"))
		s.parts[id][number] = req.Received
	case CompleteUpload:
		for number, size := range s.parts[id] {
			if number > maxParts || number < len(s.parts[id]) && size < minPartBytes {
				s.t.Errorf("part %d of %s has %d bytes; AWS takes %d parts, all but the last of %d or more", number, req.Key, size, maxParts, minPartBytes)
			}
		}
		delete(s.parts, id)
	case AbortUpload:
		s.aborted[id] = true
		delete(s.parts, id)
	}
}

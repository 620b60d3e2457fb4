package server

import (
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/server/internal/lines"
)

const (
	// maxBody holds before and after decompression.
	maxBody = 64 << 20
	// Bodies above smallBody take turns, maxLargeBodies at a time, so that
	// their memory does not grow with the number of clients.
	smallBody      = 2 << 20
	maxLargeBodies = 4
	// stallTimeout is how long a client may send nothing of its body, or take nothing of the reply.
	stallTimeout = 30 * time.Second
)

var errBodyTooLarge = &refusal{
	status: http.StatusRequestEntityTooLarge, code: codeInvalidArguments,
	err: fault.Limitf("an HTTP body has at most %d MiB after decompression; send it in parts", maxBody>>20),
}

// A body is the memory that a request's body is read and parsed into.
type body struct {
	text   []byte
	points lines.Buffer
	large  bool
}

var bodies = sync.Pool{New: func() any { return new(body) }}

// readBody returns the decompressed body, which is valid until the request ends.
func (q *request) readBody() ([]byte, error) {
	sent := &io.LimitedReader{R: stallReader{q}, N: maxBody + 1}
	err := error(errBodyTooLarge)
	if q.r.ContentLength <= maxBody {
		err = q.decompress(sent)
	} else if strings.EqualFold(q.r.Header.Get("Expect"), "100-continue") {
		return nil, err
	}
	if sent.N == 0 || errors.Is(err, errBodyTooLarge) {
		// Many clients read no reply until they have sent everything.
		q.releaseBody()
		_, _ = io.CopyN(io.Discard, sent.R, 2*maxBody)
		return nil, errBodyTooLarge
	}
	switch {
	case err == nil:
		// Left in place, the deadline would cancel the statement.
		_ = http.NewResponseController(q.w).SetReadDeadline(time.Time{})
		return q.body.text, nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, refusef(http.StatusRequestTimeout, codeDeadline, "the body stopped arriving")
	case q.ctx.Err() != nil:
		return nil, q.ctx.Err()
	}
	if _, ok := errors.AsType[*refusal](err); ok {
		return nil, err
	}
	return nil, invalidf("the body cannot be read: %v", err)
}

func (q *request) decompress(sent io.Reader) error {
	switch encoding := strings.ToLower(q.r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
		return q.fillBody(sent)
	case "gzip", "x-gzip":
		unzipped, err := gzip.NewReader(sent)
		if err != nil {
			return err
		}
		return q.fillBody(unzipped)
	default:
		return refusef(http.StatusUnsupportedMediaType, codeInvalidArguments, "Content-Encoding must be gzip or absent, not %.40q", encoding)
	}
}

// fillBody takes memory as bytes arrive, not on the word of Content-Length.
func (q *request) fillBody(from io.Reader) error {
	q.body = bodies.Get().(*body)
	text := q.body.text[:0]
	defer func() { q.body.text = text }()
	for len(text) <= maxBody {
		if len(text) >= smallBody && !q.body.large {
			select {
			case q.largeBodies <- struct{}{}:
				q.body.large = true
			case <-q.ctx.Done():
				return q.ctx.Err()
			}
		}
		if len(text) == cap(text) {
			text = slices.Grow(text, min(max(len(text), 4<<10), maxBody+1-len(text)))
		}
		n, err := from.Read(text[len(text):cap(text)])
		text = text[:len(text)+n]
		if errors.Is(err, io.EOF) && len(text) <= maxBody {
			return nil
		} else if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
	}
	return errBodyTooLarge
}

func (q *request) releaseBody() {
	switch {
	case q.body == nil:
	case q.body.large:
		<-q.largeBodies
	default:
		bodies.Put(q.body)
	}
	q.body = nil
}

// A stallReader reads a request's body, and gives up on a client that has stalled.
type stallReader struct{ *request }

func (s stallReader) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	// A host's wrapper may not offer deadlines; then its own apply.
	_ = http.NewResponseController(s.w).SetReadDeadline(time.Now().Add(stallTimeout))
	return s.r.Body.Read(p)
}

// A stallWriter writes a reply, and gives up on a client that has stalled.
type stallWriter struct{ w http.ResponseWriter }

func (s stallWriter) Write(p []byte) (int, error) {
	_ = http.NewResponseController(s.w).SetWriteDeadline(time.Now().Add(stallTimeout))
	return s.w.Write(p)
}

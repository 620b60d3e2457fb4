package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/fault"
)

// A code is GreptimeDB's number for a kind of failure.
type code int

const (
	codeInternal         code = 1003
	codeInvalidArguments code = 1004
	codeCancelled        code = 1005
	codeDeadline         code = 1008
	codeSyntax           code = 2000
	codePlanning         code = 3000
	codeNoTable          code = 4001
	codeStorage          code = 5000
	codeOutdated         code = 5001
	codeRateLimited      code = 6001
	codeWrongPassword    code = 7002
	codeDenied           code = 7005
)

// A refusal is an error that the server itself finds in a request.
type refusal struct {
	status int
	code   code
	err    error
}

func (r *refusal) Error() string { return r.err.Error() }

func refusef(status int, code code, format string, args ...any) error {
	return &refusal{status, code, fmt.Errorf(format, args...)}
}

func invalidf(format string, args ...any) error {
	return refusef(http.StatusBadRequest, codeInvalidArguments, format, args...)
}

// classify returns how to answer err. Clients send a request again after 429
// and 5xx and drop it after the others, so a failure of storage must not pass for a bad statement.
func classify(err error) (int, code) {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status, r.code
	}
	switch {
	case errors.Is(err, fault.ErrInternal):
		return http.StatusInternalServerError, codeInternal
	case errors.Is(err, fault.ErrCommitUnknown), errors.Is(err, fault.ErrCorrupt):
		return http.StatusInternalServerError, codeStorage
	case errors.Is(err, context.DeadlineExceeded):
		return http.StatusGatewayTimeout, codeDeadline
	case errors.Is(err, context.Canceled), errors.Is(err, fault.ErrClosed):
		return http.StatusServiceUnavailable, codeCancelled
	case isStorageFailure(err):
		return http.StatusInternalServerError, codeStorage
	case errors.Is(err, access.ErrDenied), errors.Is(err, fs.ErrPermission), errors.Is(err, fault.ErrReadOnly):
		return http.StatusForbidden, codeDenied
	case errors.Is(err, fault.ErrBudget):
		return http.StatusTooManyRequests, codeRateLimited
	case errors.Is(err, fault.ErrConflict):
		return http.StatusConflict, codeOutdated
	}
	if refused, ok := errors.AsType[*fault.SQLError](err); ok {
		switch refused.Class {
		case fault.Syntax:
			return http.StatusBadRequest, codeSyntax
		case fault.NoSuchTable:
			return http.StatusBadRequest, codeNoTable
		}
	}
	return http.StatusBadRequest, codePlanning
}

// isStorageFailure recognises the errors of the disk, the network and S3, but for a path that names no file.
func isStorageFailure(err error) bool {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return !errors.Is(errno, fs.ErrNotExist) && errno != syscall.ENOTDIR && errno != syscall.EISDIR
	}
	var reply interface{ HTTPStatusCode() int }
	if errors.As(err, &reply) {
		return reply.HTTPStatusCode() != http.StatusNotFound
	}
	_, ok := errors.AsType[*net.OpError](err)
	return ok
}

// fail answers with err, in the shape that the route's clients can show.
func (q *request) fail(err error) {
	status, code := classify(err)
	message := err.Error()
	if q.route.influx && status == http.StatusBadRequest && errors.Is(err, fault.ErrPassing) {
		// After 400 a client would drop the points for good.
		status = http.StatusServiceUnavailable
		q.w.Header().Set("Retry-After", "1")
	}
	switch status {
	case http.StatusUnauthorized:
		q.w.Header().Set("WWW-Authenticate", `Basic realm="Stele", charset="UTF-8"`)
	case http.StatusTooManyRequests:
		q.w.Header().Set("Retry-After", strconv.Itoa(secondsToWait(err)))
	case http.StatusInternalServerError:
		q.options.Logger.Error("request failed", "path", q.r.URL.Path, "tenant", q.tenant, "error", err)
		message, _, _ = strings.Cut(message, "\n") // a stack is for the log
	}
	if q.route.influx {
		q.replyJSON(status, struct {
			Code    string `json:"code"`
			Message string `json:"message"`
			Error   string `json:"error"`
		}{"invalid", message, message})
		return
	}
	q.replyJSON(status, struct {
		Code   int    `json:"code"`
		Error  string `json:"error"`
		Millis int64  `json:"execution_time_ms"`
	}{int(code), message, q.elapsedMillis()})
}

// secondsToWait is 1 for a statement over max_rcu, which has no time to wait but must give one.
func secondsToWait(err error) int {
	wait, _ := stele.RetryAfter(err)
	return max(1, int(math.Ceil(wait.Seconds())))
}

package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"

	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/steledb/stele/internal/bucket"
)

// refusals are the errors about credentials that may come with another status than 403.
var refusals = []string{"AccessDenied", "ExpiredToken", "InvalidToken", "XAdminUserNotFound"}

// statusOf returns the HTTP status of a failed request, or 0 if no reply came.
func statusOf(err error) int {
	if reply, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && reply.Response != nil && reply.Response.Response != nil {
		return reply.HTTPStatusCode()
	}
	return 0
}

// codeOf returns S3's name for an error, or nothing.
func codeOf(err error) string {
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		return api.ErrorCode()
	}
	return ""
}

// explain turns the last error of a request into one that names the cause and
// the way out. A refusal is given by its code alone: its text may quote a key.
func (c *client) explain(r request, attempts int, err error) error {
	where, server := "s3://"+c.name+"/"+r.key, cmp.Or(c.endpoint, "AWS")
	status, code := statusOf(err), codeOf(err)
	switch {
	case code == "NoSuchBucket":
		return fmt.Errorf("%w: %s has no bucket %q; create it, or check its name and AWS_ENDPOINT_URL", bucket.ErrNoBucket, server, c.name)
	case code == "NoSuchKey", code == "NotFound" && r.verb != "list": // The reply to HEAD has no body to name its error.
		return &fs.PathError{Op: r.verb, Path: where, Err: fs.ErrNotExist}
	case status == http.StatusPreconditionFailed, errors.Is(err, bucket.ErrCondition):
		return fmt.Errorf("%s %s: %w", r.verb, where, bucket.ErrCondition)
	case status == http.StatusRequestedRangeNotSatisfiable, errors.Is(err, errPastEnd):
		return fmt.Errorf("%s %s: %w", r.verb, where, io.ErrUnexpectedEOF)
	case status == http.StatusNotImplemented:
		return fmt.Errorf("%s %s: %s does not implement the request: %w", r.verb, where, server, errors.ErrUnsupported)
	case status == http.StatusForbidden, status == http.StatusUnauthorized, slices.Contains(refusals, code):
		return fmt.Errorf("%s %s: %w: %s", r.verb, where, fs.ErrPermission, c.refusal(server, code))
	case errors.Is(err, errCut):
		// Not wrapped: an unexpected EOF would say that the object is short.
		return fmt.Errorf("%s %s, after %d attempts: %s", r.verb, where, attempts, err.Error())
	case code == "NotFound":
		return fmt.Errorf("%s %s: %s does not answer as S3 does; check AWS_ENDPOINT_URL", r.verb, where, server)
	case status == 0:
		return fmt.Errorf("%s %s: no reply from %s; check the network and AWS_ENDPOINT_URL: %s", r.verb, where, server, err.Error())
	}
	return fmt.Errorf("%s %s, at attempt %d: %s", r.verb, where, attempts, err.Error())
}

func (c *client) refusal(server, code string) string {
	switch {
	case c.anonymous != nil:
		return fmt.Sprintf("no AWS credentials were found, and the bucket is not public; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE (%v)", c.anonymous)
	case code == "RequestTimeTooSkewed":
		return server + " refused the request because this machine's clock is wrong; set it"
	case code == "AccessDenied" || code == "Forbidden":
		return fmt.Sprintf("%s refused the credentials access (%s); check the keys, and what their policy allows", server, code)
	}
	return fmt.Sprintf("%s refused the credentials (%s); check the key id, the secret key and any session token", server, code)
}

package s3

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/steledb/stele/internal/bucket"
)

const (
	// The pauses between so many attempts come to about eight seconds.
	defaultAttempts = 12
	firstPause      = 10 * time.Millisecond
	longestPause    = 3 * time.Second

	// An attempt counts as stalled after patience, and a further second for each
	// slowestRate bytes. Each stall doubles that, since the link may only be slow.
	patience    = 10 * time.Second
	slowestRate = 256 << 10
	maxStalls   = 4
)

var (
	errCut     = errors.New("the reply was cut short")
	errStalled = fmt.Errorf("%w by its time limit", errCut)
)

// A request is one operation on the bucket, which may be tried many times.
type request struct {
	verb, key string
	bytes     int64 // about how many it moves
	writes    bool
	try       func(context.Context, *sdk.Client) error
}

// do tries r until it succeeds, fails for good or has used its attempts. If r
// writes and any attempt may have landed, an error matches bucket.ErrUnsure.
func (c *client) do(ctx context.Context, r request) error {
	unsure, stalls := false, 0
	for attempt := 1; ; attempt++ {
		err := ctx.Err()
		if err == nil {
			if err = c.attempt(ctx, r, stalls); err == nil {
				return nil
			}
			unsure = unsure || r.writes && mayHaveLanded(err)
			if errors.Is(err, errStalled) {
				stalls++
			}
			if attempt < c.attempts && stalls < maxStalls && (c.followRegion(err) || passing(err) && pause(ctx, attempt)) {
				continue
			}
		}
		if ctx.Err() != nil {
			err = ctx.Err()
		} else {
			err = c.explain(r, attempt, err)
		}
		if unsure {
			return fmt.Errorf("%w (%w)", err, bucket.ErrUnsure)
		}
		return err
	}
}

func (c *client) attempt(ctx context.Context, r request, stalls int) error {
	limit := (patience + time.Duration(r.bytes/slowestRate)*time.Second) << stalls
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := r.try(limited, c.api.Load())
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return fmt.Errorf("%w of %v", errStalled, limit)
	}
	return err
}

// pause waits out the back-off after an attempt, and reports whether ctx lasted.
func pause(ctx context.Context, attempt int) bool {
	longest := min(firstPause<<min(attempt-1, 16), longestPause)
	select {
	case <-time.After(longest/2 + rand.N(longest/2)):
		return true
	case <-ctx.Done():
		return false
	}
}

// passing reports whether another attempt may fare better.
func passing(err error) bool {
	switch status := statusOf(err); {
	case errors.Is(err, errCut), status == http.StatusTooManyRequests:
		return true
	case status == http.StatusConflict:
		// Two conditional writes met, and this one was not applied.
		return codeOf(err) == "ConditionalRequestConflict" || codeOf(err) == "OperationAborted"
	case status == http.StatusOK, status == http.StatusPartialContent:
		return true // The body was unreadable, or held an error.
	}
	return codeOf(err) == "InternalError" || retry.IsErrorRetryables(retry.DefaultRetryables).IsErrorRetryable(err) == aws.TrueTernary
}

// mayHaveLanded is false only if the server refused the request or never got it.
func mayHaveLanded(err error) bool {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return false
	}
	status := statusOf(err)
	return status < http.StatusMultipleChoices || status >= http.StatusInternalServerError
}

// followRegion reports whether err names another region, and moves the client there.
func (c *client) followRegion(err error) bool {
	reply, ok := errors.AsType[*smithyhttp.ResponseError](err)
	if !ok || reply.Response == nil || reply.Response.Response == nil {
		return false
	}
	region, status := reply.Response.Header.Get("X-Amz-Bucket-Region"), reply.HTTPStatusCode()
	if region == "" || status != http.StatusMovedPermanently && codeOf(err) != "AuthorizationHeaderMalformed" {
		return false
	}
	c.api.Store(sdk.New(c.api.Load().Options(), func(o *sdk.Options) { o.Region = region }))
	return true
}

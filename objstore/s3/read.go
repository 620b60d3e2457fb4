package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awsmiddleware "github.com/aws/aws-sdk-go-v2/aws/middleware"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/steledb/stele/internal/bucket"
)

var errPastEnd = errors.New("the range passes the object's end")

// maxTrustedLength is the most that Get allocates on the word of a header.
const maxTrustedLength = 4 << 20

// optional returns nil for an empty string, which the SDK would send.
func optional(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func (c *client) List(ctx context.Context, q bucket.Query) (page bucket.Page, err error) {
	input := &sdk.ListObjectsV2Input{Bucket: &c.name, Prefix: optional(q.Prefix), StartAfter: optional(q.After)}
	if q.Limit > 0 {
		input.MaxKeys = aws.Int32(int32(min(q.Limit, maxKeys)))
	}
	if q.Shallow {
		input.Delimiter = aws.String("/")
	}
	list := func(ctx context.Context, api *sdk.Client) error {
		out, err := api.ListObjectsV2(ctx, input)
		if err != nil {
			return err
		}
		var known bool
		if page.Now, known = awsmiddleware.GetServerTime(out.ResultMetadata); !known {
			page.Now = time.Now()
		}
		for _, o := range out.Contents {
			page.Objects = append(page.Objects, bucket.Object{
				Key: aws.ToString(o.Key), Size: aws.ToInt64(o.Size), ETag: aws.ToString(o.ETag), Modified: aws.ToTime(o.LastModified),
			})
		}
		page.More, input.ContinuationToken = aws.ToBool(out.IsTruncated), out.NextContinuationToken
		return nil
	}
	// A page may be empty and still not the last.
	for {
		err = c.do(ctx, request{verb: "list", key: q.Prefix, try: list})
		if err != nil || len(page.Objects) > 0 || !page.More || input.ContinuationToken == nil {
			return page, err
		}
	}
}

func (c *client) Stat(ctx context.Context, key string) (bucket.Object, error) {
	out, err := c.head(ctx, key)
	if err != nil {
		return bucket.Object{}, err
	}
	return bucket.Object{Key: key, Size: aws.ToInt64(out.ContentLength), ETag: aws.ToString(out.ETag), Modified: aws.ToTime(out.LastModified)}, nil
}

func (c *client) head(ctx context.Context, key string) (out *sdk.HeadObjectOutput, err error) {
	err = c.do(ctx, request{verb: "look for", key: key, try: func(ctx context.Context, api *sdk.Client) (err error) {
		out, err = api.HeadObject(ctx, &sdk.HeadObjectInput{Bucket: &c.name, Key: &key})
		return err
	}})
	return out, err
}

func (c *client) Get(ctx context.Context, key string) (data []byte, object bucket.Object, err error) {
	err = c.do(ctx, request{verb: "read", key: key, try: func(ctx context.Context, api *sdk.Client) error {
		out, err := api.GetObject(ctx, &sdk.GetObjectInput{Bucket: &c.name, Key: &key})
		if err != nil {
			return err
		}
		defer closeBody(out.Body)
		body := bytes.NewBuffer(make([]byte, 0, min(max(aws.ToInt64(out.ContentLength), 0), maxTrustedLength)+bytes.MinRead))
		if _, err := body.ReadFrom(out.Body); err != nil {
			return fmt.Errorf("%w: %w", errCut, err)
		}
		data = body.Bytes()
		object = bucket.Object{Key: key, Size: int64(len(data)), ETag: aws.ToString(out.ETag), Modified: aws.ToTime(out.LastModified)}
		return nil
	}})
	return data, object, err
}

func (c *client) ReadAt(ctx context.Context, key, etag string, p []byte, off int64) error {
	if off < 0 {
		return io.ErrUnexpectedEOF
	}
	if len(p) == 0 {
		return nil
	}
	return c.do(ctx, request{verb: "read", key: key, bytes: int64(len(p)), try: func(ctx context.Context, api *sdk.Client) error {
		span := fmt.Sprintf("bytes=%d-%d", off, off+int64(len(p))-1)
		out, err := api.GetObject(ctx, &sdk.GetObjectInput{Bucket: &c.name, Key: &key, Range: &span, IfMatch: optional(etag)})
		if err != nil {
			return err
		}
		defer closeBody(out.Body)
		switch found := aws.ToString(out.ETag); {
		case etag != "" && found != "" && strings.Trim(found, `"`) != strings.Trim(etag, `"`):
			return bucket.ErrCondition // Not every server looks at If-Match on a read.
		case out.ContentRange == nil && off > 0:
			return errors.New("the server ignored the range that was asked for")
		case out.ContentLength != nil && *out.ContentLength < int64(len(p)):
			return errPastEnd
		}
		n, err := io.ReadFull(out.Body, p)
		if err == nil {
			return nil
		}
		// The next attempt goes on from here, in the same version of the object.
		p, off, etag = p[n:], off+int64(n), aws.ToString(out.ETag)
		return fmt.Errorf("%w: %w", errCut, err)
	}})
}

// closeBody closes a reply that has been read as far as it is needed.
func closeBody(body io.Closer) { _ = body.Close() }

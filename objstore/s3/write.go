package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/steledb/stele/internal/bucket"
)

// maxKeys is the most that S3 lists or deletes in one request.
const maxKeys = 1000

func ifNoneMatch(only bucket.Condition) *string {
	if only.Absent {
		return aws.String("*")
	}
	return nil
}

func (c *client) Put(ctx context.Context, key string, data []byte, only bucket.Condition) (string, error) {
	return c.put(ctx, key, data, only, nil)
}

func (c *client) put(ctx context.Context, key string, data []byte, only bucket.Condition, metadata map[string]string) (etag string, err error) {
	err = c.do(ctx, request{verb: "write", key: key, bytes: int64(len(data)), writes: true, try: func(ctx context.Context, api *sdk.Client) error {
		out, err := api.PutObject(ctx, &sdk.PutObjectInput{
			Bucket: &c.name, Key: &key, Body: bytes.NewReader(data), Metadata: metadata,
			IfNoneMatch: ifNoneMatch(only), IfMatch: optional(only.ETag),
		})
		if err == nil {
			etag = aws.ToString(out.ETag)
		}
		return err
	}})
	if only.ETag != "" && errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w: %w", bucket.ErrCondition, err) // S3 answers If-Match on a missing key with 404.
	}
	return etag, err
}

func (c *client) Delete(ctx context.Context, keys ...string) error {
	for batch := range slices.Chunk(keys, maxKeys) {
		err := c.do(ctx, request{verb: "delete", key: batch[0], try: func(ctx context.Context, api *sdk.Client) (err error) {
			batch, err = c.deleteSome(ctx, api, batch)
			return err
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

// deleteSome returns the keys that are left. S3 reports those inside a reply that says 200.
func (c *client) deleteSome(ctx context.Context, api *sdk.Client, keys []string) ([]string, error) {
	list := &types.Delete{Quiet: aws.Bool(true), Objects: make([]types.ObjectIdentifier, len(keys))}
	for i := range keys {
		list.Objects[i].Key = &keys[i]
	}
	out, err := api.DeleteObjects(ctx, &sdk.DeleteObjectsInput{Bucket: &c.name, Delete: list}, func(o *sdk.Options) {
		if c.endpoint != "" { // Older servers know no checksum but Content-MD5.
			o.APIOptions = append(o.APIOptions, smithyhttp.AddContentChecksumMiddleware)
		}
	})
	if err != nil {
		return keys, err
	}
	var left []string
	for _, failure := range out.Errors {
		if code := aws.ToString(failure.Code); code != "NoSuchKey" {
			left = append(left, aws.ToString(failure.Key))
			err = &smithy.GenericAPIError{Code: code, Message: aws.ToString(failure.Message)}
		}
	}
	return left, err
}

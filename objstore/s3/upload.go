package s3

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/fault"
)

const (
	// S3 wants parts of 5 MiB or more, and at most 10,000. Their size doubles
	// every partsPerSize, which lets an object reach S3's own limit.
	firstPartSize = 8 << 20
	partsPerSize  = 1000
	partsInFlight = 4

	// tokenName is the metadata by which an upload whose reply was lost knows its own object.
	tokenName = "stele-upload"
	// Aborting delays its caller by abortWait at most, and Close by abortPatience.
	// A lifecycle rule takes what is left.
	abortWait     = 40 * time.Millisecond
	abortPatience = 5 * time.Second
)

func partSize(index int) int { return firstPartSize << (index / partsPerSize) }

// An upload is one PUT if the object fits in a part. Else it sends each part as
// it fills, several at a time.
type upload struct {
	client   *client
	key      string
	only     bucket.Condition
	metadata map[string]string

	ctx     context.Context // ends at the first failure
	cancel  context.CancelCauseFunc
	sending errgroup.Group
	id      func() (*string, error) // starts the multipart upload, once
	parts   []*types.CompletedPart
	buffer  []byte
	spare   chan []byte
	ended   bool
}

func (c *client) Create(ctx context.Context, key string, only bucket.Condition) bucket.Upload {
	u := &upload{client: c, key: key, only: only, metadata: map[string]string{tokenName: rand.Text()}, spare: make(chan []byte, partsInFlight+1)}
	u.ctx, u.cancel = context.WithCancelCause(ctx)
	u.id = sync.OnceValues(u.start)
	u.sending.SetLimit(partsInFlight)
	return u
}

func (u *upload) Write(p []byte) (int, error) {
	if u.ended {
		return 0, fs.ErrClosed
	}
	for rest := p; len(rest) > 0; {
		size := partSize(len(u.parts))
		if len(u.buffer) == size {
			u.send()
			continue
		}
		n := min(len(rest), size-len(u.buffer))
		if need := len(u.buffer) + n; need > cap(u.buffer) {
			u.buffer = append(make([]byte, 0, min(4*need, size)), u.buffer...)
		}
		u.buffer, rest = append(u.buffer, rest[:n]...), rest[n:]
	}
	if err := context.Cause(u.ctx); err != nil {
		return 0, err
	}
	return len(p), nil
}

// send starts the upload of the buffer, once fewer than partsInFlight are under way.
func (u *upload) send() {
	data, part := u.buffer, &types.CompletedPart{PartNumber: aws.Int32(int32(len(u.parts) + 1))}
	u.parts = append(u.parts, part)
	u.sending.Go(func() error {
		if err := u.sendPart(part, data); err != nil {
			u.cancel(err)
		} else {
			u.spare <- data[:0]
		}
		return nil
	})
	select {
	case u.buffer = <-u.spare:
	default:
		u.buffer = nil
	}
}

// checksum returns the algorithm that the SDK will use for parts, which S3 must be told at the start.
func checksum(api *sdk.Client) types.ChecksumAlgorithm {
	if api.Options().RequestChecksumCalculation == aws.RequestChecksumCalculationWhenRequired {
		return ""
	}
	return types.ChecksumAlgorithmCrc32
}

func (u *upload) start() (id *string, err error) {
	// It is not cancelled at once: without its id an upload could not be aborted.
	ctx, cancel := context.WithCancel(context.WithoutCancel(u.ctx))
	defer cancel()
	defer context.AfterFunc(u.ctx, func() { time.AfterFunc(abortWait, cancel) })()
	err = u.client.do(ctx, request{verb: "write", key: u.key, try: func(ctx context.Context, api *sdk.Client) error {
		out, err := api.CreateMultipartUpload(ctx, &sdk.CreateMultipartUploadInput{
			Bucket: &u.client.name, Key: &u.key, Metadata: u.metadata, ChecksumAlgorithm: checksum(api),
		})
		if err == nil {
			id = out.UploadId
		}
		return err
	}})
	return id, err
}

func (u *upload) sendPart(part *types.CompletedPart, data []byte) (err error) {
	defer fault.Recover(&err)
	id, err := u.id()
	if err != nil {
		return err
	}
	return u.client.do(u.ctx, request{verb: "write", key: u.key, bytes: int64(len(data)), try: func(ctx context.Context, api *sdk.Client) error {
		out, err := api.UploadPart(ctx, &sdk.UploadPartInput{
			Bucket: &u.client.name, Key: &u.key, UploadId: id, PartNumber: part.PartNumber,
			Body: bytes.NewReader(data), ChecksumAlgorithm: checksum(api),
		})
		if err == nil {
			part.ETag, part.ChecksumCRC32 = out.ETag, out.ChecksumCRC32
		}
		return err
	}})
}

func (u *upload) Commit(ctx context.Context) error {
	if u.ended {
		return fs.ErrClosed
	}
	defer u.Abort()
	if err := ctx.Err(); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { u.cancel(ctx.Err()) })()
	err := u.finish()
	if (errors.Is(err, bucket.ErrUnsure) || errors.Is(err, bucket.ErrCondition)) && u.landed() {
		err = nil
	}
	if err == nil {
		u.parts = nil // There is nothing to abort.
	} else if ctx.Err() != nil {
		err = errors.Join(ctx.Err(), err)
	}
	return err
}

func (u *upload) finish() error {
	if len(u.parts) == 0 {
		_, err := u.client.put(u.ctx, u.key, u.buffer, u.only, u.metadata)
		return err
	}
	u.send()
	_ = u.sending.Wait() // A failure is the context's cause.
	if err := context.Cause(u.ctx); err != nil {
		return err
	}
	id, _ := u.id()
	list := &types.CompletedMultipartUpload{}
	for _, part := range u.parts {
		list.Parts = append(list.Parts, *part)
	}
	size := int64(len(u.parts)) * firstPartSize
	return u.client.do(u.ctx, request{verb: "write", key: u.key, bytes: size, writes: true, try: func(ctx context.Context, api *sdk.Client) error {
		_, err := api.CompleteMultipartUpload(ctx, &sdk.CompleteMultipartUploadInput{
			Bucket: &u.client.name, Key: &u.key, UploadId: id, MultipartUpload: list,
			IfNoneMatch: ifNoneMatch(u.only), IfMatch: optional(u.only.ETag),
		})
		return err
	}})
}

// landed reports whether the object under the key is this upload's.
func (u *upload) landed() bool {
	out, err := u.client.head(u.ctx, u.key)
	return err == nil && out.Metadata[tokenName] == u.metadata[tokenName]
}

func (u *upload) Abort() {
	if u.ended {
		return
	}
	u.ended = true
	u.cancel(fs.ErrClosed)
	if len(u.parts) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(u.ctx), abortPatience)
	u.client.aborts.Go(func() {
		defer cancel()
		_ = u.abort(ctx)
	})
	select {
	case <-ctx.Done():
	case <-time.After(abortWait):
	}
}

func (u *upload) abort(ctx context.Context) (err error) {
	defer fault.Recover(&err)
	_ = u.sending.Wait()
	id, err := u.id()
	if err != nil {
		return err
	}
	return u.client.do(ctx, request{verb: "abort", key: u.key, try: func(ctx context.Context, api *sdk.Client) error {
		_, err := api.AbortMultipartUpload(ctx, &sdk.AbortMultipartUploadInput{Bucket: &u.client.name, Key: &u.key, UploadId: id})
		return err
	}})
}

package s3

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/logging"

	"github.com/steledb/stele/internal/bucket"
)

func init() { bucket.Register("s3", open) }

const (
	// defaultRegion is where AWS tells a client the bucket's true region, and what other servers expect.
	defaultRegion = "us-east-1"
	// idleConnections covers the reads that scans keep in flight, so that none pays for a handshake twice.
	idleConnections = 128
)

// A client is one bucket.
type client struct {
	api       atomic.Pointer[sdk.Client] // replaced if the bucket turns out to be in another region
	name      string
	endpoint  string // empty for AWS
	attempts  int
	transport *http.Transport
	// anonymous is why the chain gave no credentials, or nil. A public bucket needs none.
	anonymous error
	aborts    sync.WaitGroup
}

func open(ctx context.Context, name string, keys *bucket.Credentials) (bucket.Bucket, error) {
	settings, err := loadSettings(ctx, keys)
	if err != nil {
		return nil, fmt.Errorf("read the AWS configuration: %w", err)
	}
	c := &client{name: name, attempts: cmp.Or(settings.RetryMaxAttempts, defaultAttempts)}
	if _, c.anonymous = settings.Credentials.Retrieve(ctx); c.anonymous != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		settings.Credentials = aws.AnonymousCredentials{}
	}
	c.transport = newTransport(settings.HTTPClient)
	c.api.Store(sdk.NewFromConfig(settings, c.adapt))
	return c, nil
}

func loadSettings(ctx context.Context, keys *bucket.Credentials) (aws.Config, error) {
	// The connections that fetch credentials are out of Close's reach, so none is kept.
	brief := awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) { t.DisableKeepAlives = true })
	options := []func(*config.LoadOptions) error{
		config.WithHTTPClient(brief), config.WithDefaultRegion(defaultRegion), config.WithLogger(logging.Nop{}),
	}
	if keys != nil {
		options = append(options, config.WithCredentialsProvider(credentials.NewStaticCredentialsProvider(keys.KeyID, keys.Secret, keys.SessionToken)))
	}
	return config.LoadDefaultConfig(ctx, options...)
}

// newTransport keeps the proxy and the certificates that the configuration chose.
func newTransport(configured aws.HTTPClient) *http.Transport {
	buildable, ok := configured.(*awshttp.BuildableClient)
	if !ok {
		buildable = awshttp.NewBuildableClient()
	}
	t := buildable.GetTransport()
	t.DisableKeepAlives, t.DisableCompression = false, true
	t.MaxIdleConns, t.MaxIdleConnsPerHost = idleConnections, idleConnections
	return t
}

func (c *client) adapt(o *sdk.Options) {
	o.HTTPClient = &http.Client{
		Transport:     c.transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	// Only a loop of our own knows whether an earlier attempt may have landed.
	o.Retryer, o.RetryMaxAttempts = aws.NopRetryer{}, 0
	o.ContinueHeaderThresholdBytes = -1 // Waiting for "100 Continue" costs a round trip.
	o.DisableLogOutputChecksumValidationSkipped = true
	if c.endpoint = aws.ToString(o.BaseEndpoint); c.endpoint != "" {
		o.UsePathStyle = true
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
	}
}

func (c *client) Identity() string { return c.endpoint + "/" + c.name }

func (c *client) Close() {
	c.aborts.Wait()
	c.transport.CloseIdleConnections()
}

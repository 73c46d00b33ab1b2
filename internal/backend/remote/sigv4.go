package remote

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
)

// signer signs requests for Amazon Neptune with IAM.
type signer struct {
	*v4.Signer
	region      string
	credentials aws.CredentialsProvider
}

var neptuneHost = regexp.MustCompile(`\.([a-z0-9-]+)\.neptune\.amazonaws\.com`)

// newSigner reads the environment and AWS's files. A role's credentials are fetched when they are first needed.
func newSigner(o *Options) (*signer, error) {
	found, err := awsconfig.LoadDefaultConfig(context.Background())
	if err != nil {
		return nil, fmt.Errorf("the AWS configuration: %w", err)
	}
	s := &signer{v4.NewSigner(), found.Region, found.Credentials}
	if o.Username != "" {
		s.credentials = credentials.NewStaticCredentialsProvider(o.Username, o.Password, "")
	}
	if match := neptuneHost.FindStringSubmatch(o.URLs[0]); match != nil {
		s.region = match[1]
	}
	if s.region == "" {
		return nil, errors.New("the URL names no AWS region: set AWS_REGION")
	}
	return s, nil
}

// sign adds the headers that prove who sends a request.
func (s *signer) sign(ctx context.Context, out *wire.Request) error {
	key, err := s.credentials.Retrieve(ctx)
	if err != nil {
		return failf(backend.Unavailable, "no AWS credentials: %w", err)
	}
	request, err := http.NewRequestWithContext(ctx, out.Method, "https://"+out.Host+string(out.Target), nil)
	if err == nil {
		sum := sha256.Sum256(out.Body)
		err = s.SignHTTP(ctx, key, request, hex.EncodeToString(sum[:]), "neptune-db", s.region, time.Now())
	}
	if err != nil {
		return failf(backend.Unavailable, "the request cannot be signed: %w", err)
	}
	out.Target = append(out.Target[:0], request.URL.RequestURI()...) // The signer writes the query string in its own way.
	for name, values := range request.Header {
		out.Headers = append(out.Headers, Header{Name: name, Value: []byte(values[0])})
	}
	return nil
}

// Package cluster lets several gateways share catalogs, news of writes and
// capture through NATS JetStream.
//
// A [Node] follows the journal, a key-value bucket in which JetStream puts all
// gateways' heartbeats and announcements in one order. A [Spool] carries capture
// records to a stream, and [Records] reads them back.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// Options say how to reach NATS. Only URLs is needed.
type Options struct {
	URLs []string
	// Prefix begins the name of everything that is kept in NATS.
	Prefix string
	// Replicas applies to what is created. Zero is three on a NATS cluster, and one on a lone server.
	Replicas int
	// Lease is how long a gateway trusts its catalogs and caches after it has last made sure of them.
	Lease time.Duration

	Username, Password, Token                  string
	CredentialsFile, CAFile, CertFile, KeyFile string

	Logger *slog.Logger
}

func (o Options) withDefaults() Options {
	o.Prefix = cmp.Or(o.Prefix, config.DefaultClusterPrefix)
	o.Lease = cmp.Or(o.Lease, config.DefaultLease)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	return o
}

const (
	// requestTimeout bounds one exchange with NATS.
	requestTimeout = 2 * time.Second
	retryPause     = 200 * time.Millisecond
)

// link is a connection that is made when it is first needed. It belongs to one goroutine.
type link struct {
	Options
	conn *nats.Conn
	js   jetstream.JetStream
}

var errUnreachable = errors.New("NATS cannot be reached")

func (l *link) connect() error {
	if l.conn == nil || l.conn.IsClosed() {
		conn, err := nats.Connect(strings.Join(l.URLs, ","), l.connectOptions()...)
		if err != nil {
			return fmt.Errorf("%w: %w", errUnreachable, err)
		}
		l.conn = conn
		if l.js, err = jetstream.New(conn); err != nil {
			return err
		}
	}
	if !l.conn.IsConnected() {
		return errUnreachable
	}
	return nil
}

func (l *link) connectOptions() []nats.Option {
	options := []nats.Option{
		nats.Name("sparqlsieve"), nats.Timeout(requestTimeout), nats.FlusherTimeout(requestTimeout), nats.PingInterval(requestTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(retryPause),
		// What could not be sent must fail now, not arrive much later.
		nats.ReconnectBufSize(-1),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			l.Logger.Warn("NATS reports a fault", "error", err)
		}),
		nats.UserInfo(l.Username, l.Password), nats.Token(l.Token),
	}
	if l.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(l.CredentialsFile))
	}
	if l.CAFile != "" {
		options = append(options, nats.RootCAs(l.CAFile))
	}
	if l.CertFile != "" {
		options = append(options, nats.ClientCert(l.CertFile, l.KeyFile))
	}
	return options
}

func (l *link) close() {
	if l.conn != nil {
		l.conn.Close()
	}
}

// journalHistory is how many values of one key a reader may lag behind without missing any.
const journalHistory = jetstream.KeyValueMaxHistory

func (l *link) journal(ctx context.Context) (jetstream.KeyValue, error) {
	name := l.Prefix + "_journal"
	return openOrCreate(ctx, l, name, journalBytes, l.js.KeyValue, func(ctx context.Context, s shape) (jetstream.KeyValue, error) {
		return l.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: name, History: journalHistory, Replicas: s.replicas, MaxBytes: s.bytes})
	})
}

// catalogs creates the object store's stream itself, as the library would but without direct
// reads. A replica that lags would answer those, and hide a catalog that has just been stored.
func (l *link) catalogs(ctx context.Context) (jetstream.ObjectStore, error) {
	name := l.Prefix + "_catalogs"
	return openOrCreate(ctx, l, name, catalogsBytes, l.js.ObjectStore, func(ctx context.Context, s shape) (jetstream.ObjectStore, error) {
		_, err := l.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: "OBJ_" + name, Subjects: []string{"$O." + name + ".C.>", "$O." + name + ".M.>"},
			Replicas: s.replicas, MaxBytes: s.bytes, Discard: jetstream.DiscardNew, AllowRollup: true,
		})
		if err != nil {
			return nil, err
		}
		return l.js.ObjectStore(ctx, name)
	})
}

func (o Options) streamName() string { return o.Prefix + "_capture" }

// openOrCreate leaves what exists as it is, since an operator may have tuned it. A server with a cluster's
// name may stand alone, and an account may demand a size, which is then as near to bytes as it allows.
func openOrCreate[T any](
	ctx context.Context, l *link, name string, bytes int64,
	open func(context.Context, string) (T, error), create func(context.Context, shape) (T, error),
) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	opened, err := open(ctx, name)
	if !errors.Is(err, jetstream.ErrBucketNotFound) && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return opened, explain(name, err)
	}
	wanted := shape{replicas: max(l.Replicas, 1)}
	if l.Replicas == 0 && l.conn.ConnectedClusterName() != "" {
		wanted.replicas = 3
	}
	for {
		opened, err = create(ctx, wanted)
		refusal, refused := errors.AsType[*jetstream.APIError](err)
		switch {
		case refused && refusal.ErrorCode == noReplicas && l.Replicas == 0 && wanted.replicas > 1:
			wanted.replicas = 1
		case refused && refusal.ErrorCode == sizeRequired && wanted.bytes == 0:
			wanted.bytes = l.share(ctx, bytes, wanted.replicas)
		default:
			return opened, explain(name, err)
		}
	}
}

func explain(name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, nats.ErrReconnectBufExceeded):
		return errUnreachable
	case errors.Is(err, nats.ErrNoResponders):
		return fmt.Errorf("%s: %w (does nats-server run with -js?)", name, err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Check opens the journal and the store of catalogs as a gateway does, which creates them if they are not there.
func Check(ctx context.Context, options Options) error {
	l := link{Options: options.withDefaults()}
	defer l.close()
	if err := l.connect(); err != nil {
		return err
	}
	if _, err := l.js.AccountInfo(ctx); err != nil {
		return explain("JetStream", err)
	}
	if _, err := l.journal(ctx); err != nil {
		return err
	}
	_, err := l.catalogs(ctx)
	return err
}

// pause reports whether ctx outlasted it.
func pause(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// signal wakes the one goroutine that waits on a channel of capacity one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// OptionsOf returns the options of a configuration, without a logger.
func OptionsOf(c *config.Cluster) Options {
	return Options{
		URLs: c.NATS, Prefix: c.Prefix, Replicas: c.Replicas, Lease: c.Lease,
		Username: c.Username, Password: string(c.Password), Token: string(c.Token),
		CredentialsFile: string(c.Credentials), CAFile: string(c.CA), CertFile: string(c.Cert), KeyFile: string(c.Key),
	}
}

// shape is how a stream or bucket is made.
type shape struct {
	replicas int
	// bytes is zero unless the account demands a size.
	bytes int64
}

// The codes of JetStream's refusals.
const noReplicas, sizeRequired jetstream.ErrorCode = 10074, 10113

// share returns at most a quarter of the account's storage, since up to four things are kept there.
func (l *link) share(ctx context.Context, bytes int64, replicas int) int64 {
	if account, err := l.js.AccountInfo(ctx); err == nil {
		for _, tier := range append(slices.Collect(maps.Values(account.Tiers)), account.Tier) {
			for _, limit := range []int64{tier.Limits.MaxStore / int64(4*replicas), tier.Limits.StoreMaxStreamBytes} {
				if limit > 0 {
					bytes = min(bytes, limit)
				}
			}
		}
	}
	return bytes
}

// The sizes that are asked for where an account demands one.
const journalBytes, catalogsBytes, captureBytes = 64 << 20, 1 << 30, 1 << 30

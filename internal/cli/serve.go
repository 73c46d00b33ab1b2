package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/proxy"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve [URL_OR_FILE...]",
		Short: "Run the gateway",
		Long:  "Run the gateway. SIGHUP reloads the configuration; SIGTERM and Ctrl+C let running requests finish.",
		Example: "  sparqlsieve serve --config config.toml\n" +
			"  sparqlsieve serve http://localhost:3030/films/sparql people.ttl",
	}
	setup, listen := addSetup(cmd), addListen(cmd)
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		hangUps := catchHangUps()
		defer signal.Stop(hangUps)
		c, err := setup.load(sources)
		if err != nil {
			return err
		}
		path, text, err := setup.resolve(sources)
		if err != nil {
			return err
		}
		open := func() (*proxy.Gateway, error) { return proxy.OpenTOML(text, ".", proxy.Options{}) }
		if path != "" {
			open = func() (*proxy.Gateway, error) { return proxy.Open(path, proxy.Options{}) }
		}
		return runGateway(cmd.Context(), cmp.Or(*listen, c.Listen), open, hangUps, func(gateway *proxy.Gateway, url string) {
			gateway.Logger().Info("serving", "endpoint", url+"/sparql", "backends", len(c.Backends), "data_dir", c.DataDir, "version", version())
		})
	}
	return cmd
}

func addListen(cmd *cobra.Command) *string {
	return cmd.Flags().String("listen", "", "`ADDR`ess to listen on; port 0 picks a free one (default "+config.DefaultListen+")")
}

// catchHangUps comes first, so that a signal during a long start-up does not end the process.
func catchHangUps() chan os.Signal {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	return hangUps
}

// runGateway serves until ctx ends. It listens before it opens, so that a port in use is found before any data is loaded.
func runGateway(ctx context.Context, address string, open func() (*proxy.Gateway, error), reloads <-chan os.Signal, announce func(*proxy.Gateway, string)) error {
	if config.CheckAddress(address) != nil {
		return usagef(`--listen takes an address such as "127.0.0.1:8080" or ":8080", not %q`, address)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("%w (choose another address with --listen)", err)
	}
	defer listener.Close()
	gateway, err := open()
	if err != nil {
		return err
	}
	bounding, stop := context.WithCancel(ctx)
	defer stop()
	go boundHeap(bounding)
	announce(gateway, urlOf(listener, gateway.Secure()))
	failed := make(chan error, 1)
	go func() { failed <- gateway.Serve(listener) }()
	for {
		select {
		case <-reloads:
			_ = gateway.Reload() // The gateway logs the outcome.
		case err := <-failed:
			return errors.Join(err, gateway.Shutdown(context.WithoutCancel(ctx)))
		case <-ctx.Done():
			gateway.Logger().Info("shutting down")
			return gateway.Shutdown(context.WithoutCancel(ctx))
		}
	}
}

func urlOf(listener net.Listener, secure bool) string {
	host, port, _ := net.SplitHostPort(listener.Addr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	if secure {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}

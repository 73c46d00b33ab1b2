package cli

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

func catalogChangedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "changed NAME [URL_OR_FILE...]",
		Short: "Say that a backend has been written to",
		Long: "Say that a backend has been written to behind the gateway's back. No later query uses what was known before.\n" +
			"The running gateway is told, and so is one that starts later.",
		Example: "  sparqlsieve catalog changed films --config config.toml --predicate http://example.org/title",
		Args:    cobra.MinimumNArgs(1),
	}
	setup := addSetup(cmd)
	predicates := cmd.Flags().StringArray("predicate", nil, "only the predicate with this `IRI` has changed (repeatable)")
	gateway := cmd.Flags().String("gateway", "", "`URL` of the running gateway (default: from listen)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		system, err := setup.open(cmd, args[1:])
		if err != nil {
			return err
		}
		defer system.Close()
		name := args[0]
		if b := system.Member(name); b == nil || b.Source == nil || b.Client == nil {
			return usagef("there is no SPARQL endpoint named %q", name)
		}
		// This reaches the stored catalog or, in a cluster, all gateways.
		if err := system.Announce(cmd.Context(), name, *predicates); err != nil || system.Cluster != nil {
			return err
		}
		err = tellGateway(cmd.Context(), system.Config, *gateway, name, *predicates)
		if *gateway == "" && errors.Is(err, syscall.ECONNREFUSED) {
			cmd.PrintErrf("no gateway is running at %s: the change is noted for its next start\n", system.Config.Listen)
			return nil
		}
		return err
	}
	return cmd
}

// tellGateway uses the credentials of the first client that may write.
func tellGateway(ctx context.Context, c *config.Config, base, name string, predicates []string) error {
	const patience = time.Minute
	transport := &http.Transport{}
	defer transport.CloseIdleConnections()
	if base == "" {
		var err error
		if base, transport.TLSClientConfig, err = ownAddress(c); err != nil {
			return err
		}
	}
	form := strings.NewReader(url.Values{"predicate": predicates}.Encode())
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(base, "/")+"/backends/"+name+"/changed", form)
	if err != nil {
		return usageError{err}
	}
	request.Header.Set("Content-Type", protocol.FormType)
	if i := slices.IndexFunc(c.Clients, func(client config.Client) bool { return slices.Contains(client.Rights, "write") }); i >= 0 {
		if client := c.Clients[i]; client.Token != "" {
			request.Header.Set("Authorization", "Bearer "+string(client.Token))
		} else {
			request.SetBasicAuth(client.Name, string(client.Password))
		}
	}
	response, err := (&http.Client{Transport: transport, Timeout: patience}).Do(request)
	if err != nil {
		return fmt.Errorf("the gateway was not told: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusNoContent {
		page, _ := io.ReadAll(io.LimitReader(response.Body, 300))
		return fmt.Errorf("the gateway was not told: status %d: %s", response.StatusCode, bytes.TrimSpace(page))
	}
	return nil
}

// ownAddress returns where a configuration's gateway listens. Its certificate is for its public name, and is itself the one to trust.
func ownAddress(c *config.Config) (string, *tls.Config, error) {
	host, port, _ := net.SplitHostPort(c.Listen) // The configuration has been checked.
	if address, err := netip.ParseAddr(host); host == "" || err == nil && address.IsUnspecified() {
		host = "127.0.0.1"
	}
	if c.TLS.Cert == "" {
		return "http://" + net.JoinHostPort(host, port), nil, nil
	}
	pair, err := config.LoadKeyPair(c.TLS.Cert, c.TLS.Key)
	if err != nil {
		return "", nil, err
	}
	secure := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
	secure.RootCAs.AddCert(pair.Leaf)
	if names := pair.Leaf.DNSNames; len(names) > 0 {
		secure.ServerName = strings.Replace(names[0], "*", "any", 1)
	}
	return "https://" + net.JoinHostPort(host, port), secure, nil
}

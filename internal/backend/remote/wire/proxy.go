package wire

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"

	"github.com/valyala/fasthttp"
)

// reach connects to an origin, or to a tunnel to it. For plain HTTP it may connect to a proxy that forwards requests, which it returns too.
func (p *Pool) reach(ctx context.Context, origin Origin) (net.Conn, *url.URL, error) {
	target := &url.URL{Scheme: "http", Host: origin.Address}
	if origin.TLS {
		target.Scheme = "https"
	}
	proxy, err := p.settings.Proxy(target)
	if err != nil {
		return nil, nil, errors.New("the proxy in the environment is no URL") // The parser's message would quote a password.
	}
	var raw net.Conn
	switch {
	case proxy == nil:
		raw, err = (&net.Dialer{}).DialContext(ctx, "tcp", origin.Address)
	case proxy.Scheme == "http":
		raw, err = (&net.Dialer{}).DialContext(ctx, "tcp", net.JoinHostPort(proxy.Hostname(), cmp.Or(proxy.Port(), "80")))
	case proxy.Scheme == "https":
		raw, err = (&tls.Dialer{}).DialContext(ctx, "tcp", net.JoinHostPort(proxy.Hostname(), cmp.Or(proxy.Port(), "443")))
	default:
		err = fmt.Errorf("the proxy in the environment is not for HTTP, but for %s", proxy.Scheme)
	}
	if err != nil || proxy == nil || !origin.TLS {
		return raw, proxy, err
	}
	if err := tunnel(ctx, raw, proxy, origin.Address); err != nil {
		_ = raw.Close()
		return nil, nil, fmt.Errorf("the proxy at %s: %w", proxy.Host, err)
	}
	return raw, nil, nil
}

func tunnel(ctx context.Context, raw net.Conn, proxy *url.URL, address string) error {
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	if proxy.User != nil {
		request.Header.Set(fasthttp.HeaderProxyAuthorization, loginOf(proxy))
	}
	if err := request.Write(raw); err != nil {
		return err
	}
	// Nothing follows the header until the client begins TLS.
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(raw, bufferSize)), request)
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("status %d", response.StatusCode)
	}
	return err
}

func loginOf(proxy *url.URL) string {
	password, _ := proxy.User.Password()
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(proxy.User.Username()+":"+password))
}

package wire

import (
	"net/url"
	"strings"
	"testing"
)

func TestHead(t *testing.T) {
	header := func(name, value string) Header { return Header{name, []byte(value)} }
	proxy := &url.URL{Scheme: "http", Host: "proxy", User: url.UserPassword("u", "p")}
	for _, test := range []struct {
		request Request
		proxy   *url.URL
		want    string
	}{
		{Request{Method: "POST"}, nil, "POST /q HTTP/1.1|Host: h|Content-Length: 0||"},
		{Request{Method: "GET"}, proxy, "GET http://h/q HTTP/1.1|Host: h|Proxy-Authorization: Basic dTpw||"},
		{Request{Method: "GET", Headers: []Header{header("Accept", "a\r\nX: y"), header("B", "\n")}}, nil, "GET /q HTTP/1.1|Host: h|Accept: a  X: y|B:  ||"},
		{
			Request{Method: "PUT", Body: []byte("abc"), Headers: []Header{header("Content-Type", "a/b"), header("content-type", "c/d"), header("host", "other")}},
			nil, "PUT /q HTTP/1.1|content-type: c/d|host: other|Content-Length: 3||",
		},
	} {
		test.request.Host, test.request.Target = "h", []byte("/q")
		if got := strings.ReplaceAll(string(appendHead(nil, &test.request, test.proxy)), "\r\n", "|"); got != test.want {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}

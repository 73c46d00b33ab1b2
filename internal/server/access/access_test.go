package access

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

func load(t *testing.T, sections string) *config.Config {
	t.Helper()
	c, err := config.Parse(sections+"\n[[backend]]\nname = 'a'\nurl = 'http://a.invalid/'", ".")
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func identify(guard *Guard, peer string, headers ...string) Client {
	var header fasthttp.RequestHeader
	header.SetHost("localhost:8080")
	for _, line := range headers {
		name, value, _ := strings.Cut(line, ": ")
		header.Add(name, value)
	}
	return guard.Identify(&header, netip.MustParseAddr(peer))
}

func TestDefaultRights(t *testing.T) {
	guard := NewGuard(load(t, "access.trusted_proxies = '127.0.0.2'"))
	for _, test := range []struct {
		peer    string
		headers []string
		want    Rights
	}{
		{"127.0.0.1", nil, Read | Write | Admin},
		{"::1", []string{"Host: [::1]:8080", "Origin: http://[::1]:8080"}, Read | Write | Admin},
		{"127.0.0.1", []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"}, Read | Write | Admin},
		{"127.0.0.1", []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: iframe"}, Read},
		{"127.0.0.1", []string{"Host: localhost.example"}, Read},
		{"127.0.0.2", nil, Read},
		{"127.0.0.2", []string{"X-Forwarded-For: 127.0.0.1"}, Read},
		{"192.0.2.1", nil, Read},
	} {
		if got := identify(guard, test.peer, test.headers...).Rights; got != test.want {
			t.Errorf("%s %q: rights %03b, want %03b", test.peer, test.headers, got, test.want)
		}
	}
}

func TestForwardedFor(t *testing.T) {
	guard := NewGuard(load(t, "access.trusted_proxies = ['10.0.0.0/8']"))
	for _, test := range []struct{ peer, lines, want string }{
		{"192.0.2.9", "192.0.2.1", "192.0.2.9"},
		{"10.0.0.1", "192.0.2.1", "192.0.2.1"},
		{"10.0.0.1", "192.0.2.2, 192.0.2.1 ,10.0.0.2", "192.0.2.1"},
		{"10.0.0.1", "192.0.2.2|192.0.2.1|10.0.0.2", "192.0.2.1"},
		{"10.0.0.1", "[2001:db8::1]:443", "2001:db8::1"},
		{"10.0.0.1", "192.0.2.1, unknown", "10.0.0.1"},
		{"10.0.0.1", ",", "10.0.0.1"},
	} {
		headers := strings.Split("X-Forwarded-For: "+strings.ReplaceAll(test.lines, "|", "|X-Forwarded-For: "), "|")
		if got := identify(guard, test.peer, headers...).Address.String(); got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

func TestAllowList(t *testing.T) {
	list := AllowList{"https://a.example/sparql", "http://b.example:8080/data/*", "http://c.example/q?set=1"}
	for target, want := range map[string]bool{
		"https://a.example/sparql":                    true,
		"HTTPS://A.example:443/sparql":                true,
		"http://b.example:8080/data/films/sparql":     true,
		"http://c.example/q?set=1":                    true,
		"http://a.example/sparql":                     false,
		"https://a.example/sparql2":                   false,
		"https://a.example/sparql?update=DROP+ALL":    false,
		"https://a.example.evil.example/sparql":       false,
		"https://a.example@evil.example/sparql":       false,
		"https://user@a.example/sparql":               false,
		"https://a.example:444/sparql":                false,
		"http://b.example:8080/database":              false,
		"http://b.example:8080/data/x?update=1":       false,
		"http://b.example:8080/data/../admin":         false,
		"http://b.example:8080/data/%2e%2E/admin":     false,
		"http://b.example:8080/data/%252e%252e/admin": false,
		"http://b.example:8080/data/..;/admin":        false,
		`http://b.example:8080/data/..\admin`:         false,
		"http://c.example/q":                          false,
		"?":                                           false,
	} {
		if list.Allows(target) != want {
			t.Errorf("%s: want %v", target, want)
		}
	}
	if !list.AllowsRedirect("https://a.example/sparql?query=ASK") || list.AllowsRedirect("https://d.example/?https://a.example/sparql") {
		t.Error("a redirect was misjudged")
	}
}

func TestRates(t *testing.T) {
	rates, now := NewRates(load(t, "limits.client_rate = 0.5").Limits), time.Now()
	for i, test := range []struct {
		name, address string
		after, wait   time.Duration
	}{
		{"", "2001:db8::1", 0, 0},
		{"", "2001:db8::2", 0, 2 * time.Second},
		{"", "2001:db8:0:1::1", 0, 0},
		{"named", "2001:db8::1", 0, 0},
		{"named", "192.0.2.1", time.Second, time.Second},
		{"", "2001:db8::2", 2 * time.Second, 0},
		{"", "127.0.0.1", 0, 0},
		{"", "127.0.0.1", 0, 0},
	} {
		wait, ok := rates.Take(&Client{Name: test.name, Address: netip.MustParseAddr(test.address)}, now.Add(test.after))
		if wait != test.wait || ok != (wait == 0) {
			t.Errorf("request %d: wait %v, allowed %v", i, wait, ok)
		}
	}
	for i := range maxBuckets + 100 {
		rates.Take(&Client{Address: netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)})}, now)
	}
	if len(rates.buckets) > maxBuckets {
		t.Errorf("%d buckets", len(rates.buckets))
	}
}

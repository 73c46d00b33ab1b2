package natstest

import (
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"
)

// Relay stands between one client and a lone server, to play a network that fails.
type Relay struct {
	URL string

	deaf, mute, closed atomic.Bool
}

// Relay returns another way to the server, which lasts until the test ends.
func (s *Server) Relay() *Relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		s.t.Fatal(err)
	}
	r := &Relay{URL: "nats://" + listener.Addr().String()}
	s.t.Cleanup(func() {
		r.closed.Store(true)
		listener.Close()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if upstream, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "nats://")); err != nil {
				client.Close()
			} else {
				go r.carry(upstream, client, &r.mute)
				go r.carry(client, upstream, &r.deaf)
			}
		}
	}()
	return r
}

func (r *Relay) carry(to io.WriteCloser, from io.Reader, held *atomic.Bool) {
	defer to.Close()
	for buffer := make([]byte, 32<<10); ; {
		n, readErr := from.Read(buffer)
		for held.Load() && !r.closed.Load() {
			time.Sleep(5 * time.Millisecond)
		}
		if _, err := to.Write(buffer[:n]); err != nil || readErr != nil {
			return
		}
	}
}

// Cut holds back all traffic, and tells neither side.
func (r *Relay) Cut() { r.deaf.Store(true); r.mute.Store(true) }

// Deafen holds back only what the server sends.
func (r *Relay) Deafen() { r.deaf.Store(true) }

// Mend lets the traffic through again, with what was held back.
func (r *Relay) Mend() { r.deaf.Store(false); r.mute.Store(false) }

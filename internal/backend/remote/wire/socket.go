package wire

import (
	"errors"
	"net"
	"os"
	"time"
)

// socket is a connection with time-outs. Moving a deadline costs a timer
// update, so it is moved only when it is off by more than a small slack.
type socket struct {
	net.Conn
	// perRead, if set, starts anew at each Read, so a slow consumer costs the peer nothing.
	perRead  time.Duration
	deadline time.Time
	// failure keeps the last error, whose cause the header parser would hide.
	failure error
}

func (s *socket) allowInAll(limit time.Duration) {
	s.perRead, s.failure = 0, nil
	s.arm(limit)
}

func (s *socket) arm(limit time.Duration) {
	wanted, slack := time.Now().Add(limit), limit/16
	if late := s.deadline.Sub(wanted); late < 0 || late > slack {
		s.deadline = wanted.Add(slack)
		_ = s.SetDeadline(s.deadline) // It fails only on a closed socket, as the next call will.
	}
}

func (s *socket) Read(p []byte) (int, error) {
	if s.perRead > 0 {
		s.arm(s.perRead)
	}
	n, err := s.Conn.Read(p)
	if err != nil {
		s.failure = err
	}
	return n, err
}

func (s *socket) timedOut() bool { return errors.Is(s.failure, os.ErrDeadlineExceeded) }

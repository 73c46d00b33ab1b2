package httpconn

import (
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"time"

	"github.com/valyala/bytebufferpool"
)

const (
	// HoldBytes is how much of a body is held back before the status is sent.
	HoldBytes = 128 << 10
	// holdTime is how long the first bytes wait for the rest.
	holdTime = 100 * time.Millisecond
)

// PanicError is a recovered panic.
type PanicError struct {
	Value string
	Stack string
}

func (e *PanicError) Error() string { return "panic: " + e.Value }

// Recover stores a panic in *err as a *PanicError. It must be deferred.
func Recover(err *error) {
	if value := recover(); value != nil {
		*err = &PanicError{Value: fmt.Sprint(value), Stack: string(debug.Stack())}
	}
}

// Pipe carries a body from the goroutine that produces it to the one that
// sends it, so that what is ready can leave while the producer waits.
type Pipe struct {
	limit    int
	changed  chan struct{} // wakes the sender
	finished chan struct{} // closed when the producer has returned

	mu      sync.Mutex
	room    sync.Cond // wakes the producer
	pending *bytebufferpool.ByteBuffer
	done    bool
	closed  bool
	err     error
}

// Produce runs produce in a goroutine. It may get ahead of the client by that
// many bytes, and by HoldBytes at least.
func Produce(ahead int, produce func(io.Writer) error) *Pipe {
	p := &Pipe{
		limit: max(ahead, HoldBytes), pending: bytebufferpool.Get(),
		changed: make(chan struct{}, 1), finished: make(chan struct{}),
	}
	p.room.L = &p.mu
	go func() {
		var err error
		defer func() { p.finish(err) }()
		defer Recover(&err)
		err = produce(p)
	}()
	return p
}

func (p *Pipe) finish(err error) {
	p.mu.Lock()
	p.done, p.err = true, err
	p.mu.Unlock()
	p.wake()
	close(p.finished)
}

func (p *Pipe) isDone() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.done
}

func (p *Pipe) wake() {
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

// Write is the producer's side. It blocks while the pipe is full.
func (p *Pipe) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for !p.closed && p.pending.Len() >= p.limit {
		p.room.Wait()
	}
	if p.closed {
		return 0, io.ErrClosedPipe
	}
	p.wake()
	return p.pending.Write(data)
}

// Hold waits until the producer has returned, or until sending should begin. In
// the first case it returns the whole body, valid until Release, or the failure.
func (p *Pipe) Hold() (body []byte, done bool, err error) {
	var expired <-chan time.Time
	for {
		select {
		case <-p.changed:
		case <-expired:
			return nil, false, nil
		}
		p.mu.Lock()
		body, done, err = p.pending.B, p.done, p.err
		p.mu.Unlock()
		switch {
		case done:
			return body, true, err
		case len(body) >= HoldBytes:
			return nil, false, nil
		case expired == nil:
			expired = time.After(holdTime)
		}
	}
}

// drain gives send each piece as it becomes ready, and returns the first failure of either side.
func (p *Pipe) drain(send func(piece []byte, last bool) error) error {
	piece := bytebufferpool.Get()
	defer func() { bytebufferpool.Put(piece) }()
	for {
		piece.Reset()
		p.mu.Lock()
		piece, p.pending = p.pending, piece
		done, failure := p.done, p.err
		p.room.Signal()
		p.mu.Unlock()
		if piece.Len() > 0 || done {
			if err := send(piece.B, done && failure == nil); err != nil && failure == nil {
				return err
			}
		}
		if done {
			return failure
		}
		<-p.changed
	}
}

// Release stops the producer's writes, waits for it and frees the buffer.
func (p *Pipe) Release() {
	p.mu.Lock()
	p.closed = true
	p.room.Signal()
	p.mu.Unlock()
	<-p.finished
	bytebufferpool.Put(p.pending)
	p.pending = nil
}

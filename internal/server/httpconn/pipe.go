package httpconn

import (
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/valyala/bytebufferpool"

	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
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

	// disk is nil if nothing may be spooled. spool has what follows pending, of which sent has been taken.
	disk    *spill.Disk
	spool   *spill.File
	sent    int64
	blocked time.Duration
}

// Produce runs produce in a goroutine. It may get ahead of the client by that
// many bytes, and by HoldBytes at least. For a slow client the rest goes to disk, so that the backends are released.
func Produce(ahead int, disk *spill.Disk, produce func(io.Writer) error) *Pipe {
	p := &Pipe{
		disk:  disk,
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

// Write is the producer's side. It blocks while the pipe is full and nothing can be spooled.
func (p *Pipe) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.wake()
	for !p.closed {
		if p.spool == nil && p.pending.Len() < p.limit {
			return p.pending.Write(data)
		}
		if p.spooled(data) {
			return len(data), nil
		}
		began, timer := time.Now(), time.AfterFunc(slowClient, p.room.Signal)
		p.room.Wait()
		timer.Stop()
		p.blocked += time.Since(began)
	}
	return 0, io.ErrClosedPipe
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
		err := p.unspool()
		more := p.pending.Len() > 0
		done, failure := p.done && !more, p.err
		p.room.Signal()
		p.mu.Unlock()
		if err != nil {
			return err
		}
		if piece.Len() > 0 || done {
			if err := send(piece.B, done && failure == nil); err != nil && (failure == nil || !done) {
				return err
			}
		}
		if done {
			return failure
		}
		if !more {
			<-p.changed
		}
	}
}

// Release stops the producer's writes, waits for it and frees the buffer.
func (p *Pipe) Release() {
	p.mu.Lock()
	p.closed = true
	p.room.Signal()
	p.mu.Unlock()
	<-p.finished
	p.spool.Close()
	bytebufferpool.Put(p.pending)
	p.pending = nil
}

// slowClient is how long a producer may be kept waiting in all before its output is spooled.
const slowClient = 500 * time.Millisecond

// spooled is false if the disk has no room, which only makes the producer wait.
func (p *Pipe) spooled(data []byte) bool {
	if p.disk == nil || p.blocked < slowClient || p.disk.HalfFull() {
		return false
	}
	var err error
	if p.spool == nil {
		p.spool, err = p.disk.Create()
	}
	if err == nil {
		_, err = p.spool.Write(data)
	}
	return err == nil
}

// unspool refills pending, and ends the spool once that has all been taken.
func (p *Pipe) unspool() error {
	if p.spool == nil {
		return nil
	}
	size := min(p.spool.Size()-p.sent, HoldBytes)
	p.pending.B = slices.Grow(p.pending.B, int(size))[:size]
	_, err := p.spool.ReadAt(p.pending.B, p.sent)
	if p.sent += size; p.sent == p.spool.Size() {
		p.spool.Close()
		p.spool, p.sent = nil, 0
	}
	return err
}

package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// readPatience outlasts the election of a new leader.
const readPatience = 20 * time.Second

func (r *streamReader) eachMessage(ctx context.Context, wanted Range, visit func(uint64, jetstream.Msg) error) error {
	if err := r.connect(); err != nil {
		return err
	}
	read := &cursor{wanted: wanted}
	for progressed := time.Now(); ; {
		position := read.position
		fault, err := r.resume(ctx, read, visit)
		if read.position != position {
			progressed = time.Now()
		}
		if fault == nil || errors.Is(fault, jetstream.ErrStreamNotFound) || time.Since(progressed) > readPatience || !pause(ctx, retryPause) {
			return errors.Join(explain(r.streamName(), fault), err)
		}
	}
}

// cursor is a reading that can go on after a fault.
type cursor struct {
	wanted Range
	// end is the stream's last sequence when the reading began.
	position, end uint64
}

// firstStored allows for a gateway whose clock is ahead of NATS's.
func (r Range) firstStored() time.Time { return r.Since.Add(-5 * time.Minute) }

func (c *cursor) consumer() jetstream.ConsumerConfig {
	config := jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: time.Minute, MemoryStorage: true, Replicas: 1}
	if c.position == 0 && !c.wanted.Since.IsZero() {
		config.DeliverPolicy, config.OptStartTime = jetstream.DeliverByStartTimePolicy, new(c.wanted.firstStored())
	} else {
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverByStartSequencePolicy, c.position+1
	}
	return config
}

// resume reads on to the end. A fault is NATS's and may pass; an error is visit's.
func (r *streamReader) resume(ctx context.Context, c *cursor, visit func(uint64, jetstream.Msg) error) (fault, err error) {
	asking, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	stream, fault := r.js.Stream(asking, r.streamName())
	if fault != nil {
		return fault, nil
	}
	state := stream.CachedInfo().State
	if c.end == 0 {
		if fault := c.aim(asking, stream); fault != nil {
			return fault, nil
		}
	}
	if state.Msgs == 0 || state.LastTime.Before(c.wanted.firstStored()) {
		return nil, nil
	}
	consumer, fault := stream.CreateConsumer(asking, c.consumer())
	if fault != nil {
		return fault, nil
	}
	return c.drain(ctx, consumer, visit)
}

// aim decides where the reading begins and ends.
func (c *cursor) aim(ctx context.Context, stream jetstream.Stream) error {
	state := stream.CachedInfo().State
	if newest := c.wanted.Newest; newest > 0 && state.Msgs > newest {
		left, err := stream.GetMsg(ctx, state.LastSeq-newest)
		if err != nil {
			return err
		}
		if !left.Time.Before(c.wanted.firstStored()) {
			if c.position = left.Sequence; c.wanted.Skipped != nil {
				c.wanted.Skipped()
			}
		}
	}
	c.end = state.LastSeq
	return nil
}

func (c *cursor) drain(ctx context.Context, consumer jetstream.Consumer, visit func(uint64, jetstream.Msg) error) (fault, err error) {
	const inFlight = 64
	messages, fault := consumer.Messages(jetstream.PullMaxMessages(inFlight))
	if fault != nil {
		return fault, nil
	}
	defer messages.Stop()
	for delivered := uint64(1); c.position < c.end; delivered++ {
		message, fault := messages.Next(jetstream.NextMaxWait(requestTimeout))
		if fault = errors.Join(fault, ctx.Err()); fault != nil {
			return fault, nil
		}
		about, fault := message.Metadata()
		if fault != nil {
			return fault, nil
		} else if about.Sequence.Consumer != delivered {
			return errors.New("a message went astray"), nil
		}
		c.position = about.Sequence.Stream
		if err := visit(c.position, message); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

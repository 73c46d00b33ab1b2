package proxy

import (
	"encoding/json"
	"io"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

func (x *exchange) wantsGzip() bool {
	return x.state.Config.Compress && protocol.AcceptsGzip(x.lists.AcceptEncoding)
}

// sendBody answers with a whole body, which it copies.
func (x *exchange) sendBody(body []byte) {
	x.http.SetBody(body)
	x.sealBody()
}

// sealBody finishes a response whose whole body has been set.
func (x *exchange) sealBody() {
	body := x.http.Response.Body()
	if x.http.Response.StatusCode() == fasthttp.StatusOK && !x.http.IsPost() && x.isKnown(xxhash.Sum64(body)) {
		return
	}
	x.record.Bytes = int64(len(body))
	if len(body) >= httpconn.MinGzipBytes && x.wantsGzip() {
		x.http.Response.Header.SetContentEncoding("gzip")
		x.http.SetBody(httpconn.Gzip(body))
	}
}

// isKnown sets the ETag, and answers 304 if the client has that body. The tag is weak, as it ignores compression.
func (x *exchange) isKnown(hash uint64) bool {
	const key = "Etag"
	x.scratch = append(strconv.AppendUint(append(x.scratch[:0], key+`W/"`...), hash, 32), '"')
	etag := x.scratch[len(key):]
	x.http.Response.Header.SetCanonical(x.scratch[:len(key)], etag)
	if x.http.IsPost() || !protocol.MatchesETag(x.lists.IfNoneMatch, etag) {
		return false
	}
	x.http.SetStatusCode(fasthttp.StatusNotModified)
	x.http.ResetBody()
	return true
}

// sendJSON answers with a value as JSON.
func sendJSON[T any](x *exchange, value T) error {
	body, err := json.Marshal(value)
	if err == nil {
		x.http.SetContentType("application/json")
		x.sendBody(append(body, '\n'))
	}
	return err
}

// stream answers with what produce writes, in a goroutine of its own. A failure that comes
// soon is returned, and a later one aborts the connection. If the body is not streamed, produce
// has ended when stream returns. Afterwards the caller may only set headers.
func (x *exchange) stream(produce func(io.Writer) error) error {
	pipe := httpconn.Produce(x.fill.Room(), x.state.Disk, produce)
	body, done, err := pipe.Hold()
	x.record.FirstByte = time.Since(x.record.Time)
	if done {
		defer pipe.Release()
		if err == nil {
			x.sendBody(body)
		}
		return err
	}
	x.streaming = true
	x.conn.Stream(x.http, pipe, x.wantsGzip(), func(sent int64, err error) {
		x.record.Bytes = sent
		if err != nil {
			x.noteCut(x.blame(err))
		}
		x.finish()
	})
	return nil
}

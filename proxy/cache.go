package proxy

import (
	"encoding/binary"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/server/httpconn"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/server/resultcache"
)

// What the cache did for a request, as headers, metrics and capture say it.
const (
	cacheHit    = "hit"
	cacheMiss   = "miss"
	cacheBypass = "bypass"
)

// tryCache answers from the cache, or leaves x.fill ready for the answer. It also sets the record's query.
func (x queryRoute) tryCache(control protocol.CacheControl) (served bool, err error) {
	cache := x.state.Cache
	if cache != nil && !control.NoStore && !x.request.Partial && !x.request.Lean && !x.isPrivate() {
		if control.NoCache {
			control.MaxAge = -1
		}
		var entry *resultcache.Entry[app.CachedAnswer]
		key := resultcache.Key{Text: x.cacheKey(), Version: x.state.Generation}
		if x.member != nil {
			key.Version = x.member.Version
		}
		entry, x.fill = cache.Lookup(x.ctx, key, x.record.Time, control.MaxAge)
		if entry != nil {
			x.sendCached(entry)
			return true, nil
		}
		x.record.Cache = cacheMiss
	} else {
		x.record.Query = string(x.request.Text)
		x.bypassCache()
	}
	if control.OnlyIfCached {
		return false, protocol.Refuse(fasthttp.StatusGatewayTimeout, "the answer is not in the cache, and the request says only-if-cached")
	}
	return false, nil
}

func (x *exchange) bypassCache() {
	if x.fill.Abandon(); x.state.Cache != nil {
		x.record.Cache = cacheBypass
	}
}

// cacheKey holds everything that the answer depends on. The record's query becomes a part of it, which saves a copy.
func (x queryRoute) cacheKey() string {
	key := appendField(appendField(x.scratch[:0], x.client.Name), x.state.Key)
	key = appendField(key, x.path)
	key = appendField(appendField(key, x.lists.Accept), x.languages())
	for name, value := range x.request.Parameters() {
		if string(name) != "query" {
			key = appendField(appendField(key, name), value)
		}
	}
	x.scratch = append(append(key, 0), x.request.Text...)
	whole := string(x.scratch)
	x.record.Query = whole[len(whole)-len(x.request.Text):]
	return whole
}

// appendField never begins with a zero byte, which so can mark the end of the fields.
func appendField[T string | []byte](key []byte, field T) []byte {
	return append(binary.AppendUvarint(key, uint64(len(field))+1), field...)
}

func (x queryRoute) sendCached(entry *resultcache.Entry[app.CachedAnswer]) {
	r := &x.record
	r.Cache, r.Shape, r.Rows = cacheHit, entry.Meta.Shape, entry.Meta.Rows
	if x.state.Rules[r.Shape] != nil {
		x.gateway.metrics.Ruled(r.Shape, "cached")
	}
	x.setAnswerType(entry.Meta.ContentType)
	x.setNames(headerBackends, entry.Meta.Asked)
	x.setHeader(headerCache, cacheHit)
	x.setAsOf(entry.AsOf)
	x.setHeader(fasthttp.HeaderAge, strconv.Itoa(int(max(0, r.Time.Sub(entry.Stored))/time.Second)))
	if x.isKnown(entry.Meta.Hash) {
		return
	}
	body := entry.Body
	r.Bytes = int64(len(body))
	if len(body) >= httpconn.MinGzipBytes && x.wantsGzip() {
		x.http.Response.Header.SetContentEncoding("gzip")
		body = x.state.Cache.Compressed(entry, httpconn.Gzip)
	}
	x.http.Response.SetBodyRaw(body)
}

// commitAnswer stores what x.fill was given as a complete answer.
func (x *exchange) commitAnswer(contentType string) {
	x.fill.Commit(x.asOf, func(body []byte) app.CachedAnswer {
		return app.CachedAnswer{ContentType: contentType, Shape: x.record.Shape, Asked: x.record.Asked, Rows: x.record.Rows, Hash: xxhash.Sum64(body)}
	})
}

package logs

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/tpf"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

type harPair struct{ Name, Value string }

type harEntry struct {
	StartedDateTime string
	// Time is in milliseconds.
	Time    float64
	Request struct {
		Method, URL string
		Headers     []harPair
		PostData    struct {
			MimeType, Text string
			Params         []harPair
		}
	}
	Response struct {
		Status  int
		Content struct {
			Size                     int64
			MimeType, Text, Encoding string
		}
	}
}

// readHAR holds one entry at a time, since HAR files with bodies grow large.
func readHAR(client string, r io.Reader) capture.Records {
	return func(yield func(*capture.Record, error) bool) {
		decoder := json.NewDecoder(r)
		if err := enterEntries(decoder); err != nil {
			yield(nil, fmt.Errorf("looking for log.entries: %w", err))
			return
		}
		number := 1
		for ; decoder.More(); number++ {
			var entry json.RawMessage
			if err := decoder.Decode(&entry); err != nil {
				yield(nil, fmt.Errorf("entry %d: %w", number, err))
				return
			}
			record, err := decodeEntry(entry, client)
			if err != nil {
				record, err = nil, &capture.UnreadableError{Place: fmt.Sprintf("entry %d", number), Err: err}
			}
			if !yield(record, err) {
				return
			}
		}
		if _, err := decoder.Token(); err != nil {
			yield(nil, fmt.Errorf("entry %d: the list of entries is not closed: %w", number, err))
		}
	}
}

func enterEntries(decoder *json.Decoder) error {
	for _, key := range [...]string{"log", "entries"} {
		if err := expectToken(decoder, '{'); err != nil {
			return err
		}
		if err := skipToKey(decoder, key); err != nil {
			return err
		}
	}
	return expectToken(decoder, '[')
}

func expectToken(decoder *json.Decoder, delimiter json.Delim) error {
	token, err := decoder.Token()
	if err == nil && token != delimiter {
		return fmt.Errorf("expected %q", delimiter.String())
	}
	return err
}

func skipToKey(decoder *json.Decoder, key string) error {
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil || token == key {
			return err
		}
		if err := decoder.Decode(new(json.RawMessage)); err != nil {
			return err
		}
	}
	return fmt.Errorf("there is no key %q", key)
}

func decodeEntry(text []byte, client string) (*capture.Record, error) {
	if !utf8.Valid(text) {
		return nil, errors.New("the text is not UTF-8")
	}
	var e harEntry
	if err := json.Unmarshal(text, &e); err != nil {
		return nil, err
	}
	return e.record(client)
}

func (e *harEntry) record(client string) (*capture.Record, error) {
	started, err := time.Parse(time.RFC3339, e.StartedDateTime)
	if err != nil {
		return nil, fmt.Errorf("expected a startedDateTime such as 2025-10-10T13:55:36Z, found %.40q", e.StartedDateTime)
	}
	const maxMilliseconds = 1e12
	r := &capture.Record{
		Time: started.UTC(), Method: e.Request.Method, Client: client, Status: e.Response.Status,
		Rows: capture.UnknownRows, Bytes: max(0, e.Response.Content.Size),
		Duration: time.Duration(min(max(0, e.Time), maxMilliseconds) * float64(time.Millisecond)),
	}
	for _, header := range e.Request.Headers {
		if strings.EqualFold(header.Name, "User-Agent") {
			r.UserAgent = header.Value
		}
	}
	describeTarget(r, e.Request.URL)
	switch {
	case r.Method == "OPTIONS": // a browser's preflight repeats the URL of the request that follows
		r.Operation, r.Query, r.Fragment = capture.Other, "", nil
	case r.Method == "POST":
		e.describeBody(r)
	case r.Query == "":
		return r, e.describeFragment(r)
	}
	return r, nil
}

func (e *harEntry) describeBody(r *capture.Record) {
	body := e.Request.PostData
	mediaType, _, _ := strings.Cut(strings.ToLower(body.MimeType), ";")
	switch strings.TrimSpace(mediaType) {
	case "application/sparql-query":
		r.Operation, r.Query = capture.Query, capture.Redact(body.Text)
	case "application/sparql-update":
		r.Operation, r.Query = capture.Update, capture.Redact(body.Text)
	case "application/x-www-form-urlencoded":
		if describeForm(r, body.Text) {
			return
		}
		for _, parameter := range body.Params {
			if describeParameter(r, parameter.Name, parameter.Value) {
				return
			}
		}
	}
}

// describeFragment takes any RDF response with a search form for a fragment.
func (e *harEntry) describeFragment(r *capture.Record) error {
	content := e.Response.Content
	if content.Text == "" || r.Status != 200 || !tpf.Supports(content.MimeType) {
		return nil
	}
	page, err := e.page()
	switch {
	case err != nil && r.Fragment != nil:
		return err
	case err == nil && (page.HasControls() || r.Fragment != nil):
		fragment := capture.Fragment(page.Fragment())
		r.Operation, r.Fragment, r.Rows = capture.FragmentLookup, &fragment, int64(len(fragment.Triples))
	}
	return nil
}

func (e *harEntry) page() (*tpf.Page, error) {
	content := e.Response.Content
	body := []byte(content.Text)
	if content.Encoding == "base64" {
		var err error
		if body, err = base64.StdEncoding.DecodeString(content.Text); err != nil {
			return nil, fmt.Errorf("the response's body: %w", err)
		}
	}
	return tpf.Parse(content.MimeType, body, e.Request.URL)
}

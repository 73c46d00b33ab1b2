// Package protocol reads requests of the SPARQL 1.1 Protocol and chooses the
// format of their answers.
package protocol

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Error is a refusal of a request, with its HTTP status.
type Error struct {
	Status  int
	Message string
}

func (e *Error) Error() string { return e.Message }

// Refuse returns an *Error.
func Refuse(status int, format string, args ...any) error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Operation is what a request asks for.
type Operation uint8

// The operations. None is a request with neither a query nor an update.
const (
	None Operation = iota
	Query
	Update
)

// MethodQuery is that of RFC 10008: as safe as GET, with a body like that of POST.
const MethodQuery = "QUERY"

// The media types of request bodies.
const (
	FormType   = "application/x-www-form-urlencoded"
	QueryType  = "application/sparql-query"
	UpdateType = "application/sparql-update"
)

// Request holds exactly one operation. Its byte slices are valid as long as the HTTP request
// is. Reading into a used Request reuses its memory.
type Request struct {
	Operation Operation
	Text      []byte
	// Encoded is Text as the value of a parameter, if the client has sent it so that every server reads it alike.
	Encoded []byte
	// InBody is set if Text is the whole body, and not a parameter.
	InBody bool
	// Dataset is nil without dataset parameters. For an update it holds the "using" ones.
	Dataset                *sparql.Dataset
	Partial, Lean, Analyze bool
	// Timeout and MaxRows are zero unless the client has set them.
	Timeout time.Duration
	MaxRows int64

	form form
}

// Read parses and checks an HTTP request. Errors are of type *Error.
func (r *Request) Read(http *fasthttp.Request) error {
	r.reset(http)
	updateInURL := r.form.has("update")
	hasBody := http.Header.IsPost() || string(http.Header.Method()) == MethodQuery
	if hasBody {
		if err := r.readBody(http); err != nil {
			return err
		}
	}
	r.InBody = r.Operation != None
	if err := r.readOperation(); err != nil {
		return err
	}
	if r.Operation == Update && (!http.Header.IsPost() || updateInURL) {
		return Refuse(fasthttp.StatusBadRequest, "an update must be sent in the body of a POST request")
	}
	if r.Operation == None && hasBody {
		return Refuse(fasthttp.StatusBadRequest, `the request has neither a "query" nor an "update" parameter`)
	}
	return r.readOptions()
}

// Stand makes r a request for an operation that the gateway has written, with the options in the URL of http.
func (r *Request) Stand(http *fasthttp.Request, operation Operation, text string) error {
	r.reset(http)
	err := r.readOptions()
	r.Operation, r.Text, r.InBody = operation, []byte(text), false
	return err
}

func (r *Request) reset(http *fasthttp.Request) {
	r.Operation, r.Text, r.Encoded, r.Dataset = None, nil, nil, nil
	r.Partial, r.Lean, r.Analyze, r.Timeout, r.MaxRows = false, false, false, 0, 0
	r.form.reset()
	r.form.parse(http.URI().QueryString())
}

func (r *Request) readOptions() error {
	for name, value := range r.Parameters() {
		if err := r.readOption(name, value); err != nil {
			return err
		}
	}
	return nil
}

// Parameters yields those of the URL, and then those of a posted form.
func (r *Request) Parameters() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for i := range r.form.parameters {
			if p := &r.form.parameters[i]; !yield(p.name, p.value) {
				return
			}
		}
	}
}

func checkEncoding(http *fasthttp.Request) error {
	if coding := http.Header.ContentEncoding(); len(coding) > 0 && !equalFold(coding, "identity") {
		return Refuse(fasthttp.StatusUnsupportedMediaType, "a request's body must not be compressed, but has Content-Encoding %q", coding)
	}
	_, parameters := cutElement(http.Header.ContentType())
	for name, charset := range pairs(parameters, ';') {
		if equalFold(name, "charset") && !isUTF8(charset, http.Body()) {
			return Refuse(fasthttp.StatusUnsupportedMediaType, "a request must be encoded in UTF-8, not %q", charset)
		}
	}
	return nil
}

func (r *Request) readBody(http *fasthttp.Request) error {
	if err := checkEncoding(http); err != nil {
		return err
	}
	switch mediaType, _ := cutElement(http.Header.ContentType()); {
	case equalFold(mediaType, FormType):
		r.form.parse(http.Body())
	case equalFold(mediaType, QueryType):
		r.Operation, r.Text = Query, http.Body()
	case equalFold(mediaType, UpdateType):
		r.Operation, r.Text = Update, http.Body()
	case len(http.Body()) > 0 || !r.form.has("query"):
		return Refuse(fasthttp.StatusUnsupportedMediaType, "expected Content-Type %s, %s or %s, found %q", FormType, QueryType, UpdateType, mediaType)
	}
	return nil
}

// isUTF8 lets ISO-8859-1 pass for a body that reads the same in both: Java's HTTP clients label their forms so.
func isUTF8(charset, body []byte) bool {
	if equalFold(charset, "iso-8859-1") || equalFold(charset, "us-ascii") {
		return !bytes.ContainsFunc(body, func(r rune) bool { return r >= utf8.RuneSelf })
	}
	return equalFold(charset, "utf-8") || equalFold(charset, "utf8")
}

func (r *Request) readOperation() error {
	for _, p := range r.form.parameters {
		operation := Query
		if string(p.name) == "update" {
			operation = Update
		} else if string(p.name) != "query" {
			continue
		}
		if r.Operation != None {
			return Refuse(fasthttp.StatusBadRequest, "a request must hold one query or one update, but this one holds several")
		}
		r.Operation, r.Text, r.Encoded = operation, p.value, p.encoded
	}
	if !utf8.Valid(r.Text) {
		return Refuse(fasthttp.StatusBadRequest, "the text is not valid UTF-8")
	}
	if text, marked := bytes.CutPrefix(r.Text, []byte("\ufeff")); marked {
		r.Text, r.Encoded = text, nil
	}
	if r.Operation == Query && len(bytes.TrimSpace(r.Text)) == 0 {
		return Refuse(fasthttp.StatusBadRequest, "the query is empty")
	}
	return nil
}

func (r *Request) readOption(name, value []byte) (err error) {
	switch string(name) {
	case "default-graph-uri", "named-graph-uri":
		err = r.addGraph(Query, name, value)
	case "using-graph-uri", "using-named-graph-uri":
		err = r.addGraph(Update, name, value)
	case "partial":
		r.Partial, err = flag(name, value)
	case "lean":
		r.Lean, err = flag(name, value)
	case "analyze":
		r.Analyze, err = flag(name, value)
	case "timeout":
		r.Timeout, err = timeout(string(value))
	case "maxrows":
		if r.MaxRows, err = strconv.ParseInt(cmp.Or(string(value), "0"), 10, 62); err != nil {
			err = Refuse(fasthttp.StatusBadRequest, "maxrows must be a whole number, found %q", value)
		}
		r.MaxRows = max(r.MaxRows, 0)
	}
	return err
}

// addGraph skips an empty value, which is what a form with a blank field sends.
func (r *Request) addGraph(operation Operation, name, value []byte) error {
	graph := string(bytes.TrimSpace(value))
	switch {
	case graph == "" || r.Operation == None:
		return nil
	case operation != r.Operation:
		return Refuse(fasthttp.StatusBadRequest, "%s does not go with this operation: queries take default-graph-uri "+
			"and named-graph-uri, updates take using-graph-uri and using-named-graph-uri", name)
	case !utf8.ValidString(graph) || !iri.IsWritable(graph):
		return Refuse(fasthttp.StatusBadRequest, "%s must be an IRI, found %q", name, graph)
	}
	if r.Dataset == nil {
		r.Dataset = &sparql.Dataset{}
	}
	if bytes.Contains(name, []byte("named")) {
		r.Dataset.Named = append(r.Dataset.Named, graph)
	} else {
		r.Dataset.Default = append(r.Dataset.Default, graph)
	}
	return nil
}

func flag(name, value []byte) (bool, error) {
	switch strings.ToLower(string(value)) {
	case "true", "1", "on", "yes":
		return true, nil
	case "false", "0", "off", "no":
		return false, nil
	}
	return false, Refuse(fasthttp.StatusBadRequest, "%s must be true or false, found %q", name, value)
}

// timeout takes a large number for milliseconds, as Virtuoso does, and a small one for seconds, as the other stores do.
func timeout(text string) (time.Duration, error) {
	text = cmp.Or(text[strings.LastIndexByte(text, ',')+1:], "0") // Fuseki's has the time to the first row before it.
	if number, err := strconv.ParseFloat(text, 64); err == nil && number >= 1000 {
		text = fmt.Sprintf("%.0fms", min(number, 1e12))
	} else if err == nil {
		text = fmt.Sprintf("%.3fs", max(number, 0))
	}
	limit, err := time.ParseDuration(strings.Replace(text, "min", "m", 1))
	if err != nil {
		return 0, Refuse(fasthttp.StatusBadRequest, `timeout must be a number, or a time such as "30s", found %q`, text)
	}
	return max(limit, 0), nil
}

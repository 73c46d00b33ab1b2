package protocol

import (
	"bytes"
	"cmp"
	"mime"
	"regexp"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Offer is a format under one of its media types.
type Offer struct {
	Format      formats.Format
	MediaType   string
	ContentType string
	// alias is set for any but the registered media type. No wildcard matches it.
	alias bool
}

// Menu holds the formats for one kind of answer.
type Menu struct {
	formats []formats.Format
	offers  []Offer
}

var tables, graphs = newMenu(append(formats.TableFormats(), formats.HTML)), newMenu(append(formats.GraphFormats(), formats.HTML))

func newMenu(list []formats.Format) *Menu {
	menu := &Menu{formats: list}
	for _, format := range list {
		for i, mediaType := range format.MediaTypes() {
			offer := Offer{Format: format, MediaType: mediaType, ContentType: mediaType, alias: i > 0 || format == formats.HTML}
			if strings.HasPrefix(mediaType, "text/") {
				offer.ContentType += "; charset=utf-8"
			}
			menu.offers = append(menu.offers, offer)
		}
	}
	return menu
}

// MenuFor returns the formats that a form of query can be answered in.
func MenuFor(form sparql.Form) *Menu {
	if form == sparql.Construct || form == sparql.Describe {
		return graphs
	}
	return tables
}

// FormatName returns the first "format" or "output" parameter that says anything, or nil.
func (r *Request) FormatName() []byte {
	for name, value := range r.Parameters() {
		if (string(name) == "format" || string(name) == "output") && len(value) > 0 && !equalFold(value, "auto") {
			return value
		}
	}
	return nil
}

// Choose picks a format by name or else by an Accept header. A name that only suits the other
// kind of answer is ignored, as clients send one name with every query. Errors are of type *Error.
func (m *Menu) Choose(name, accept []byte) (*Offer, error) {
	if len(name) > 0 {
		if format, ok := formats.Lookup(string(name), m.formats); ok {
			return m.Find([]byte(format.MediaType())), nil
		}
		_, table := formats.Lookup(string(name), tables.formats)
		if _, graph := formats.Lookup(string(name), graphs.formats); !table && !graph {
			return nil, Refuse(fasthttp.StatusNotAcceptable, "unknown format %q: this answer is available as %s", name, m.list(formats.Format.Name))
		}
	}
	if offer := m.best(accept); offer != nil {
		return offer, nil
	}
	return nil, Refuse(fasthttp.StatusNotAcceptable, "no acceptable format: this answer is available as %s", m.list(formats.Format.MediaType))
}

func (m *Menu) list(spell func(formats.Format) string) string {
	names := make([]string, len(m.formats))
	for i, format := range m.formats {
		names[i] = spell(format)
	}
	return strings.Join(names, ", ")
}

// Find returns the offer with the media type of a Content-Type header, or nil.
func (m *Menu) Find(contentType []byte) *Offer {
	mediaType, _ := cutElement(contentType)
	for i := range m.offers {
		if equalFold(mediaType, m.offers[i].MediaType) {
			return &m.offers[i]
		}
	}
	return nil
}

// match is how an Accept header rates an offer, by its most specific range that fits.
type match struct {
	q                     float64
	specificity, position int
}

func (a match) beats(b match) bool {
	switch {
	case a.q != b.q:
		return a.q > b.q
	case a.specificity != b.specificity:
		return a.specificity > b.specificity
	}
	return a.position < b.position
}

func (m *Menu) best(accept []byte) *Offer {
	if len(accept) == 0 || string(accept) == m.offers[0].MediaType {
		return &m.offers[0]
	}
	var room [32]match
	matches, position := slices.Grow(room[:0], len(m.offers))[:len(m.offers)], 0
	for mediaRange, q := range weighted(accept) {
		for i := range m.offers {
			if specificity := m.offers[i].specificity(mediaRange); specificity > matches[i].specificity {
				matches[i] = match{q, specificity, position}
			}
		}
		position++
	}
	// Java's clients name HTML first, as browsers do, but not XHTML. They get it only if they take nothing else.
	best, page := 0, len(matches)-1
	for i := range matches {
		if matches[i].beats(matches[best]) && (i != page || matches[best].q == 0 || bytes.Contains(accept, []byte("application/xhtml+xml"))) {
			best = i
		}
	}
	if position > 0 && matches[best].q == 0 {
		return nil
	}
	return &m.offers[best]
}

func (o *Offer) specificity(mediaRange []byte) int {
	last := len(mediaRange) - 1
	switch {
	case equalFold(mediaRange, o.MediaType):
		return 3
	case o.alias || mediaRange[last] != '*':
		return 0
	case string(mediaRange) == "*/*" || last == 0:
		return 1
	case equalFold(mediaRange[:last], o.MediaType[:strings.IndexByte(o.MediaType, '/')+1]):
		return 2
	}
	return 0
}

// AcceptAnything is for a client without a preference, whom some servers would send an HTML page.
const AcceptAnything = "application/sparql-results+json, text/turtle;q=0.9, */*;q=0.1"

// AcceptFor turns the name of a format into an Accept header, for a backend whose formats we do not know.
func AcceptFor(name []byte) (string, error) {
	var types []string
	for _, menu := range []*Menu{tables, graphs} {
		if format, ok := formats.Lookup(string(name), menu.formats); ok && format == formats.HTML {
			return format.MediaType(), nil
		} else if ok {
			types = append(types, format.MediaType())
		}
	}
	if len(types) > 0 {
		return strings.Join(types, ", ") + ", */*;q=0.1", nil
	}
	if mediaType, _, err := mime.ParseMediaType(strings.ReplaceAll(string(name), " ", "+")); err == nil && strings.Contains(mediaType, "/") {
		return mediaType, nil
	}
	return "", Refuse(fasthttp.StatusNotAcceptable, "unknown format %q: give a media type, or one of %s", name, tables.list(formats.Format.Name))
}

// NamesType reports whether an Accept header asks for any media type by name.
func NamesType(accept []byte) bool {
	for mediaRange := range weighted(accept) {
		if mediaRange[len(mediaRange)-1] != '*' {
			return true
		}
	}
	return false
}

// Languages returns the tags of an Accept-Language header, best first and with commas between them. "de-CH" is followed by "de".
func Languages(header []byte) string {
	const mostTags = 16
	type choice struct {
		tag string
		q   float64
	}
	var choices []choice
	for tag, q := range weighted(header) {
		if q > 0 && len(choices) < mostTags && languageTag.Match(tag) {
			choices = append(choices, choice{strings.ToLower(string(tag)), q})
		}
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(b.q, a.q) })
	var tags []string
	for _, c := range choices {
		primary, _, _ := strings.Cut(c.tag, "-")
		for _, tag := range []string{c.tag, primary} {
			if !slices.Contains(tags, tag) {
				tags = append(tags, tag)
			}
		}
	}
	return strings.Join(tags, ",")
}

var languageTag = regexp.MustCompile(`^[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8}){0,4}$`)

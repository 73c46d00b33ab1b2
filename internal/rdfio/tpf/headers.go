package tpf

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

const jsonLD = "application/ld+json"

// mediaTypes lists the formats whose links can be moved, best first.
func mediaTypes() []string {
	return []string{"application/trig", "application/n-quads", "text/turtle", "application/n-triples", "text/n3", jsonLD}
}

func bareType(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// Supports reports whether Parse reads a Content-Type.
func Supports(contentType string) bool {
	return isJSON(contentType) || slices.Contains(mediaTypes(), bareType(contentType))
}

func isJSON(contentType string) bool {
	mediaType := bareType(contentType)
	return mediaType == jsonLD || mediaType == "application/json"
}

// Accept narrows a client's Accept header to the formats whose links can be
// moved. It returns "" if the client takes none of them.
func Accept(header string) string {
	if strings.TrimSpace(header) == "" {
		header = "*/*"
	}
	ranges := strings.Split(header, ",")
	var kept []string
	for _, mediaType := range append(mediaTypes(), "application/json") {
		if weight, ok := weightOf(mediaType, ranges); ok {
			kept = append(kept, mediaType+weight)
		}
	}
	return strings.Join(kept, ",")
}

// weightOf returns the ";q=" parameter of the most specific range that covers a type.
func weightOf(mediaType string, ranges []string) (weight string, accepted bool) {
	family, _, _ := strings.Cut(mediaType, "/")
	for _, wanted := range [...]string{mediaType, family + "/*", "*/*"} {
		i := slices.IndexFunc(ranges, func(r string) bool { return bareType(r) == wanted })
		if i < 0 {
			continue
		}
		for parameter := range strings.SplitSeq(ranges[i], ";") {
			if q, ok := strings.CutPrefix(strings.ToLower(strings.TrimSpace(parameter)), "q="); ok {
				return ";q=" + q, strings.Trim(q, "0.") != ""
			}
		}
		return "", true
	}
	return "", false
}

// Location maps the value of a Location or Content-Location header. A link that leads elsewhere is made absolute.
func (l Links) Location(link string) string {
	if absolute, err := iri.Resolve(l.upstream.location, link); err == nil {
		link = absolute
	}
	moved, _ := l.move(link, "")
	return moved
}

// Covers reports whether Location moves a link to the gateway.
func (l Links) Covers(link string) bool {
	location, _ := splitLocation(l.Location(link))
	return link != "" && location == l.public
}

// LinkHeader maps the targets in the value of a Link header.
func (l Links) LinkHeader(value string) string {
	var out strings.Builder
	quoted := false
	for i := 0; i < len(value); i++ {
		c := value[i]
		out.WriteByte(c)
		switch {
		case c == '\\' && quoted && i+1 < len(value):
			i++
			out.WriteByte(value[i])
		case c == '"':
			quoted = !quoted
		case c == '<' && !quoted:
			if length := strings.IndexByte(value[i+1:], '>'); length >= 0 {
				out.WriteString(l.Location(value[i+1 : i+1+length]))
				i += length
			}
		}
	}
	return out.String()
}

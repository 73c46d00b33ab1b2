package rdf

// String returns t as N-Triples writes it, and "" for the zero Term.
func (t Term) String() string { return string(t.Append(nil)) }

// Append appends t as N-Triples writes it. Characters that could end an IRI
// or a string are escaped; blank node labels and language tags are not checked.
func (t Term) Append(dst []byte) []byte {
	switch {
	case t.IsZero():
		return dst
	case t.IsIRI():
		return appendIRI(dst, t.value)
	case t.IsBlank():
		return append(append(dst, "_:"...), t.value...)
	case t.IsTriple():
		triple := t.Triple()
		dst = append(dst, "<<( "...)
		for _, part := range [...]Term{triple.S, triple.P, triple.O} {
			dst = append(part.Append(dst), ' ')
		}
		return append(dst, ")>>"...)
	}
	dst = appendQuoted(dst, t.value)
	switch class := t.class.Value(); {
	case class.direction != "":
		return append(append(append(append(dst, '@'), class.language...), "--"...), class.direction...)
	case class.language != "":
		return append(append(dst, '@'), class.language...)
	case class.datatype != "":
		return appendIRI(append(dst, "^^"...), class.datatype)
	}
	return dst
}

// String returns t as a line of N-Triples, without the line end.
func (t Triple) String() string { return Quad{S: t.S, P: t.P, O: t.O}.String() }

// String returns q as a line of N-Quads, without the line end.
func (q Quad) String() string {
	var line []byte
	for _, term := range [...]Term{q.S, q.P, q.O, q.G} {
		if !term.IsZero() {
			line = append(term.Append(line), ' ')
		}
	}
	return string(append(line, '.'))
}

func appendIRI(dst []byte, iri string) []byte {
	dst = append(dst, '<')
	for i := range len(iri) {
		switch c := iri[i]; {
		case c <= ' ', c == '<', c == '>', c == '"', c == '{', c == '}', c == '|', c == '^', c == '`', c == '\\':
			dst = appendCodePoint(dst, c)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '>')
}

func appendQuoted(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"', c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\r':
			dst = append(dst, `\r`...)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c < ' ', c == 0x7f:
			dst = appendCodePoint(dst, c)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

func appendCodePoint(dst []byte, c byte) []byte {
	const hex = "0123456789ABCDEF"
	return append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&0xf])
}

package tpf

import (
	"cmp"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Rewrite returns the body with the links in its controls moved to the gateway.
// The data stays the same, as a rule byte for byte. Where an edit in place
// would change it, the page is written anew in the same format.
func (p *Page) Rewrite(links Links) []byte {
	moved := p.moved(links)
	if p.json {
		if body := p.editJSON(moved); body != nil {
			return body
		}
		return writeJSONLD(moved)
	}
	if edits, ok := p.edits(moved); ok && !p.relative {
		return splice(p.body, edits)
	}
	return writeTurtle(moved, p.quadLines)
}

func (p *Page) moved(links Links) []statement {
	moved := slices.Clone(p.statements)
	for i := range moved {
		st := &moved[i]
		if !st.control {
			continue
		}
		inDataset := p.moveTerm(&st.o, links)
		p.moveTerm(&st.g, links)
		// The server's index of datasets is not behind the gateway, and its address is nobody's business.
		if !p.moveTerm(&st.s, links) && inDataset && st.s.IsIRI() && st.p.Value() == hydra+"member" {
			st.s.Term = rdf.IRI(links.public + "#index")
		}
	}
	return moved
}

func (p *Page) moveTerm(t *token, links Links) bool {
	link, ok := links.move(t.Value(), p.alias)
	switch {
	case !ok:
	case t.IsIRI():
		t.Term = rdf.IRI(link)
	case t.IsLiteral() && t.Language() == "":
		t.Term = rdf.Typed(link, t.Datatype())
	default:
		return false
	}
	return ok
}

func (st statement) tokens() [4]token { return [4]token{st.s, st.p, st.o, st.g} }

// edits lists the tokens to replace. It fails if one token, such as the subject
// before a ";", serves both a statement that changes and one that must not.
func (p *Page) edits(moved []statement) ([]token, bool) {
	changed := map[int]token{}
	for i, st := range moved {
		before := p.statements[i].tokens()
		for position, after := range st.tokens() {
			if after != before[position] {
				changed[after.start] = after
			}
		}
	}
	for _, st := range moved {
		for _, t := range st.tokens() {
			if edit, ok := changed[t.start]; ok && t.end != 0 && edit != t {
				return nil, false
			}
		}
	}
	edits := make([]token, 0, len(changed))
	for _, edit := range changed {
		edits = append(edits, edit)
	}
	slices.SortFunc(edits, func(a, b token) int { return cmp.Compare(a.start, b.start) })
	return edits, true
}

func splice(body []byte, edits []token) []byte {
	out := make([]byte, 0, len(body)+64*len(edits))
	copied := 0
	for _, edit := range edits {
		out = edit.Append(append(out, body[copied:edit.start]...))
		copied = edit.end
	}
	return append(out, body[copied:]...)
}

// writeTurtle writes lines that are N-Triples and Turtle alike, and graphs as N-Quads or TriG does.
func writeTurtle(statements []statement, quadLines bool) []byte {
	var out []byte
	for _, st := range statements {
		quad := rdf.Quad{S: st.s.Term, P: st.p.Term, O: st.o.Term, G: st.g.Term}
		if quadLines || quad.G.IsZero() {
			out = append(out, quad.String()...)
		} else {
			out = append(append(append(quad.G.Append(out), " { "...), quad.Triple().String()...), " }"...)
		}
		out = append(out, '\n')
	}
	return out
}

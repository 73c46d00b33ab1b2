package sparql

import (
	"bytes"
	"strconv"
)

// String returns q as one line of SPARQL. The package comment says what holds for it.
func (q *Query) String() string { return render(func(p *printer) { p.query(q) }) }

// String returns u as one line of SPARQL Update.
func (u *Update) String() string { return render(func(p *printer) { p.update(u) }) }

// FormatExpr returns expr as SPARQL.
func FormatExpr(expr Expr) string {
	return render(func(p *printer) { p.expression(expr, disjunction) })
}

type printer struct {
	out []byte

	// stem starts the names that the printer makes up, and made numbers them.
	stem string
	made map[Node]int
	// labels finds the blank nodes that occur in several blocks, and shared holds them.
	labels labelScopes
	block  int
	shared map[string]bool

	// inline holds the aggregates to print in place of their variables.
	inline map[Var]*Aggregate
}

// render prints once, and in the rare case that names must be made up, once
// more: only then is it known which names are free and which labels are shared.
func render(write func(*printer)) string {
	p := &printer{out: make([]byte, 0, 512)}
	write(p)
	if p.made != nil || p.shared != nil {
		p = &printer{out: p.out[:0], stem: absentStem(p.out), shared: p.shared}
		write(p)
	}
	return string(p.out)
}

func absentStem(text []byte) string {
	stem := "_v"
	for bytes.Contains(text, []byte(stem)) {
		// The rarer continuation at least halves the occurrences.
		if bytes.Count(text, []byte(stem+"a")) <= bytes.Count(text, []byte(stem+"b")) {
			stem += "a"
		} else {
			stem += "b"
		}
	}
	return stem
}

func (p *printer) write(text string) { p.out = append(p.out, text...) }

func (p *printer) writeIf(condition bool, text string) {
	if condition {
		p.write(text)
	}
}

// madeName writes the name that stands for a variable or a blank node.
func (p *printer) madeName(node Node) {
	if p.made == nil {
		p.made = map[Node]int{}
	}
	if p.made[node] == 0 {
		p.made[node] = len(p.made) + 1
	}
	p.write(p.stem)
	p.out = strconv.AppendInt(p.out, int64(p.made[node]), 10)
}

// unbound writes a variable that nothing binds.
func (p *printer) unbound() { p.variable("") }

func (p *printer) base(iri string) {
	if iri != "" {
		p.write("BASE ")
		p.iri(iri)
		p.write(" ")
	}
}

func (p *printer) query(q *Query) {
	p.base(q.Base)
	plan := planModifiers
	if q.Form == Select {
		plan = planSelect
	}
	s := plan(q.Pattern)
	switch q.Form {
	case Select:
		p.selectClause(s)
	case Construct:
		p.write("CONSTRUCT {")
		for _, triple := range q.Template {
			p.templateTriple(triple)
		}
		p.write(" }")
	case Describe:
		p.describeClause(q.Targets, s)
	case Ask:
		p.write("ASK")
	}
	p.dataset(" FROM ", q.Dataset)
	if q.Form != Describe || !isEmpty(s.where) {
		p.whereClause(s.where)
	}
	p.solutionModifier(s)
}

func (p *printer) describeClause(targets []Node, s *selection) {
	p.write("DESCRIBE")
	for _, target := range targets {
		p.write(" ")
		p.varOrIRI(target)
	}
	if len(targets) == 0 {
		p.noVariables(s)
	}
}

func (p *printer) dataset(keyword string, dataset *Dataset) {
	if dataset == nil {
		return
	}
	for _, graph := range dataset.Default {
		p.write(keyword)
		p.iri(graph)
	}
	for _, graph := range dataset.Named {
		p.write(keyword)
		p.write("NAMED ")
		p.iri(graph)
	}
}

func (p *printer) whereClause(pattern Pattern) {
	p.write(" WHERE")
	p.group(pattern)
}

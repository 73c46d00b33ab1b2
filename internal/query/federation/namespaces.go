package federation

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

// namespaceTTL is how long a backend's word on a prefix is kept.
const namespaceTTL = time.Hour

// expander finds what the undeclared prefixes of one request mean.
type expander struct {
	*Prepared
	ctx context.Context
	// namespaces has "" for a prefix that no backend knows.
	namespaces map[string]string
	err        error
}

func (e *expander) expand(prefix, local string) string {
	namespace, done := e.namespaces[prefix]
	if !done && e.err == nil {
		namespace, e.err = e.agreed(prefix)
		e.namespaces[prefix] = namespace
	}
	switch {
	case namespace != "":
		return namespace + local
	case e.err != nil || e.federation.options.Strict:
		return ""
	}
	return iri.ExpandWellKnown(prefix, local)
}

// agreed takes the configured prefixes first, and only without one asks the backends. The default backend settles a dispute.
func (e *expander) agreed(prefix string) (string, error) {
	f := e.federation
	told := make([]string, len(f.members))
	for i, member := range f.options.Members {
		if e.sole == none || e.sole == i {
			told[i] = member.Prefixes[prefix]
		}
	}
	universal := slices.Contains([]string{"rdf", "rdfs", "xsd", "owl", "bif", "sql"}, prefix)
	if !slices.ContainsFunc(told, func(namespace string) bool { return namespace != "" }) && !universal && !f.options.Strict {
		if err := e.ask(prefix, told); err != nil {
			return "", err
		}
	}
	if i := f.indexOf(f.options.DefaultBackend); i != none && told[i] != "" {
		return told[i], nil
	}
	first := slices.IndexFunc(told, func(namespace string) bool { return namespace != "" })
	if first < 0 {
		return "", nil
	}
	for i, namespace := range told {
		if namespace != "" && namespace != told[first] {
			return "", &QueryError{fmt.Errorf("backends disagree on the prefix %s: %q takes it for <%s>, and %q for <%s>. Declare it in the query",
				prefix, f.nameOf(first), told[first], f.nameOf(i), namespace)}
		}
	}
	return told[first], nil
}

// ask does without a backend that fails, unless nobody else knows the prefix. The plan is then not kept.
func (e *expander) ask(prefix string, told []string) error {
	f := e.federation
	e.examineAll(e.ctx)
	ctx, cancel := context.WithTimeout(e.ctx, probeTimeout)
	defer cancel()
	failures := make([]error, len(told))
	var asking sync.WaitGroup
	for i := range told {
		ask, key := f.capabilitiesOf(i).Namespace, f.nameOf(i)+" "+prefix
		if ask == nil || e.excludes(i) {
			continue
		}
		var known bool
		if told[i], known = f.namespaces.get(key); !known {
			asking.Go(func() {
				failures[i] = guarded(func() (err error) {
					told[i], err = ask(ctx, prefix)
					return err
				})
				if failures[i] == nil && !f.options.Members[i].Private {
					f.namespaces.set(key, told[i], int64(len(key)+len(told[i]))+128, namespaceTTL)
				}
			})
		}
	}
	asking.Wait()
	for _, err := range failures {
		if err == nil {
			continue
		}
		e.expires = time.Now()
		if !slices.ContainsFunc(told, func(namespace string) bool { return namespace != "" }) && iri.ExpandWellKnown(prefix, "") == "" && ctx.Err() == nil {
			return err
		}
	}
	return nil
}

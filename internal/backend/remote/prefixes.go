package remote

import (
	"context"
	"regexp"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var plainPrefix = regexp.MustCompile(`^[A-Za-z]([\w-]{0,40}\w)?$`)

func (c *Client) namespace(ctx context.Context, prefix string) (string, error) {
	namespace, err := c.selectName(ctx, prefix, c.Profile())
	return namespace, c.report(ctx, err)
}

func (c *Client) examineBuiltins(ctx context.Context, found *quirks.Profile) error {
	if found.Dialect != quirks.Virtuoso {
		return nil
	}
	namespace, err := c.selectName(ctx, "bif", *found)
	found.LongBuiltins = strings.HasPrefix(namespace, "http:")
	return err
}

// selectName has the backend select a name with a prefix that the query does not declare.
func (c *Client) selectName(ctx context.Context, prefix string, p quirks.Profile) (namespace string, err error) {
	if !plainPrefix.MatchString(prefix) {
		return "", nil
	}
	// The printer writes only whole IRIs, so the checked name takes the place of one.
	const local = "name"
	mark := rdf.IRI("urn:x-sparqlsieve:" + local)
	query := build.Select(&sparql.Extend{Input: build.BGP(), Var: "exam_prefix", Expr: build.Constant(mark)}, "exam_prefix")
	request := c.requestWith(strings.Replace(query.String(), mark.String(), prefix+":"+local, 1), true, p)
	err = c.openTable(ctx, request, c.replicas, optionsFor(query, ""), func(t *table) error {
		defer t.response.Close()
		if t.hasAhead && t.ahead[0].IsIRI() {
			namespace = strings.TrimSuffix(t.ahead[0].Value(), local)
		}
		return nil
	})
	if isRejection(err) {
		return "", nil
	}
	return namespace, err
}

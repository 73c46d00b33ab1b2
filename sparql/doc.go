// Package sparql parses SPARQL 1.1 and 1.2 queries and updates to the algebra of
// section 18 of SPARQL 1.1 Query, and prints algebra as SPARQL.
//
// # Parsing
//
// The translation is that of section 18.2, with these choices:
//
//   - A path that is one IRI makes a triple. Any other path stays a [PathPattern].
//   - Adjacent basic graph patterns merge, also across FILTER and plain braces.
//   - A join with the empty pattern is left out, and a filter on a filter becomes one &&.
//   - What common servers refuse gets an equivalent: rows of VALUES without
//     variables are a union of empty patterns, !() is rdf:type|!rdf:type, and an
//     ASK, CONSTRUCT or DESCRIBE that groups does so in a subquery.
//   - Chains of joins, unions and binary operators lean left.
//   - Aggregates and unnamed GROUP BY expressions get variables, and [] and
//     collections get blank node labels, that the text itself does not use.
//   - Reified triples and annotations become triples with rdf:reifies and a triple term.
//     In an expression, a triple term with variables is a call of TRIPLE.
//   - Literals keep their lexical form. Without a base, a relative IRI stays as written.
//
// The escapes \u and \U are read inside strings, IRIs and names, where they
// stand for a character of that token and never for syntax.
//
// # Dialects
//
// With [ParseOptions].Lenient, text that is not standard may have:
//
//   - commas in SELECT, GROUP BY and ORDER BY, and a semicolon at the end;
//   - columns without parentheses, or without a name, which is then callret-N;
//   - aggregates beside other columns without GROUP BY, which groups by those;
//   - ORDER BY a column's number, FILTER without parentheses, and LIKE;
//   - DEFINE lines that name graphs or only tune Virtuoso;
//   - OPTION (score ?v) after a triple, as one more with the predicate [ScoreOption];
//   - WITH { … } AS %name and INCLUDE %name, as a subquery in each such place.
//
// # Printing
//
// The text printed for a parsed query or update parses to the same algebra. Any
// other tree prints as an equivalent query, provided that no [Extend] or
// [Aggregate] binds a variable that is already bound, which the algebra leaves
// undefined. Output is one line with full IRIs. Braces follow the tree: a
// pattern that leans left, with its filter on top, prints without inner ones.
//
// No value can end its token, even on a server that expands \u before parsing.
// What SPARQL cannot spell is replaced:
//
//   - A character that IRIs exclude is percent-encoded.
//   - An ill-formed variable name or blank node label gets an unused name.
//   - A blank node that several basic graph patterns share becomes an unused variable.
//   - An ill-formed language tag becomes a private-use tag.
//   - A term where the grammar allows none of its kind (a literal predicate, a
//     blank node in VALUES) and an unknown function become an IRI under
//     urn:x-invalid:, which matches no data.
package sparql

// A loose look at SPARQL, for colours and completion. The gateway's parser decides what is valid.

export const keywords = `SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX BASE DISTINCT REDUCED FROM NAMED OPTIONAL FILTER UNION MINUS
  GRAPH SERVICE SILENT BIND VALUES UNDEF AS GROUP BY HAVING ORDER ASC DESC LIMIT OFFSET NOT IN EXISTS COUNT SUM MIN MAX AVG SAMPLE
  GROUP_CONCAT SEPARATOR STR LANG LANGMATCHES DATATYPE BOUND IRI BNODE RAND ABS CEIL FLOOR ROUND CONCAT STRLEN UCASE LCASE
  ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID STRUUID
  MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF STRLANG STRDT SAMETERM ISIRI ISBLANK ISLITERAL ISNUMERIC REGEX SUBSTR REPLACE`.split(/\s+/);

const kinds = {
  comment: /#.*/u,
  string: /"""[^]*?"""|'''[^]*?'''|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?/u,
  iri: /<[^<>"{}|^`\s]*>|<[a-z]+:[^<>"{}|^`\s]*/u,
  variable: /[?$][\p{L}\p{N}_]*/u,
  number: /\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|@[a-zA-Z-]+/u,
  name: /(?:[\p{L}_][\p{L}\p{N}_.-]{0,99})?:(?:\.*(?:[\p{L}\p{N}_:%-]|\\.))*/u,
  word: /[\p{L}_][\p{L}\p{N}_]*/u,
  space: /\s+/u,
  mark: /[^]/u,
};
const anyToken = new RegExp(Object.entries(kinds).map(([kind, { source }]) => `(?<${kind}>${source})`).join("|"), "gu");
const reserved = new Set([...keywords, "A", "TRUE", "FALSE"]);

// tokenize returns tokens that cover the whole text.
export function tokenize(text) {
  return Array.from(text.matchAll(anyToken), ({ 0: token, index, groups }) => {
    const kind = Object.keys(kinds).find((name) => groups[name] !== undefined);
    return { kind: kind === "word" && reserved.has(token.toUpperCase()) ? "keyword" : kind, text: token, start: index, end: index + token.length };
  });
}

export const meaningful = (tokens) => tokens.filter(({ kind }) => kind !== "space" && kind !== "comment");

// declaredPrefixes maps prefixes to namespaces.
export function declaredPrefixes(tokens) {
  const prefixes = new Map();
  meaningful(tokens).forEach((token, i, all) => {
    if (token.text.toUpperCase() === "PREFIX" && all[i + 1]?.kind === "name" && all[i + 2]?.kind === "iri") {
      prefixes.set(all[i + 1].text.slice(0, -1), all[i + 2].text.slice(1, -1));
    }
  });
  return prefixes;
}

// prefixesFor puts a query's own prefixes before the known ones.
export function prefixesFor(tokens, known) {
  const declared = declaredPrefixes(tokens);
  return new Map([...declared, ...[...known].filter(([prefix]) => !declared.has(prefix))]);
}

// iriOf returns undefined for a token that is no IRI.
export function iriOf({ kind, text }, prefixes) {
  if (kind === "iri") return text.slice(1, -1);
  const [, prefix, local] = (kind === "name" && text.match(/^([^:]*):(.*)$/)) || [];
  return prefixes.has(prefix) ? prefixes.get(prefix) + local.replace(/\\(.)/g, "$1") : undefined;
}

// prefixedName returns undefined if no prefix fits.
export function prefixedName(iri, prefixes) {
  for (const [prefix, namespace] of prefixes) {
    if (iri.startsWith(namespace) && /^[\p{L}\p{N}_]([\p{L}\p{N}_.-]*[\p{L}\p{N}_-])?$/u.test(iri.slice(namespace.length))) {
      return `${prefix}:${iri.slice(namespace.length)}`;
    }
  }
}

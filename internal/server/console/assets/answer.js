// Reads an answer of the SPARQL endpoint, but only as much of it as a page can hold.

export const acceptedTypes = "application/sparql-results+json, application/n-triples;q=0.9, text/turtle;q=0.5, */*;q=0.1";

const mostRows = 10_000;
const mostCharacters = 32_000_000;
const longestText = 200_000;

// readAnswer returns {boolean}, {columns, rows} or, for a format that it does not know, {text}.
// It sets graph for triples, and cut if it left the rest of the answer unread.
export async function readAnswer(response) {
  const type = response.headers.get("Content-Type") ?? "";
  if (/sparql-results\+json|application\/json/.test(type)) return readBindings(response);
  if (type.includes("n-triples")) return readTriples(response);
  const { text, cut } = await readUntil(response, (piece, before) => (before + piece.length > longestText ? piece.length : -1));
  return { text, cut, graph: /turtle|rdf|ld\+json/.test(type) };
}

// readUntil stops where endIn finds an end within a piece. Cancelling the body also stops the query.
async function readUntil(response, endIn) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const end = endIn(read.value, text.length);
    if (end >= 0) {
      await reader.cancel();
      return { text: text + read.value.slice(0, end), cut: true };
    }
    text += read.value;
  }
  return { text, cut: false };
}

// bindingsEnd finds the start of the first row too many. Rows are the objects at the fourth level.
function bindingsEnd() {
  let depth = 0, rows = 0, quoted = false, escaped = false;
  return (piece, before) => {
    for (let i = 0; i < piece.length; i++) {
      const c = piece[i];
      if (escaped) escaped = false;
      else if (quoted) [escaped, quoted] = [c === "\\", c !== '"'];
      else if (c === '"') quoted = true;
      else if (c === "}" || c === "]") depth--;
      else if ((c === "{" || c === "[") && ++depth === 4 && (++rows > mostRows || before + i > mostCharacters)) return i;
    }
    return -1;
  };
}

async function readBindings(response) {
  const { text, cut } = await readUntil(response, bindingsEnd());
  const { head, results, boolean } = JSON.parse(cut ? `${text.trimEnd().replace(/,$/, "")}]}}` : text);
  if (boolean !== undefined) return { boolean };
  // The head may come after the rows.
  const columns = head?.vars ?? [...new Set(results.bindings.flatMap(Object.keys))];
  return { columns, cut, rows: results.bindings.map((row) => columns.map((name) => (Object.hasOwn(row, name) ? row[name] : undefined))) };
}

function linesEnd() {
  let lines = 0, fresh = true;
  return (piece, before) => {
    for (let i = 0; i < piece.length; i++) {
      if (fresh && (++lines > mostRows || before + i > mostCharacters)) return i;
      fresh = piece[i] === "\n";
    }
    return -1;
  };
}

const anyTerm = /<([^>]*)>|_:(\S*[^\s.])|"([^"\\]*(?:\\.[^"\\]*)*)"(?:@([\w-]+)|\^\^<([^>]*)>)?/g;

async function readTriples(response) {
  const { text, cut } = await readUntil(response, linesEnd());
  const lines = text.split("\n").filter((line) => !/^\s*(#|$)/.test(line));
  const rows = lines.map((line) => Array.from(line.matchAll(anyTerm), ([, iri, blank, value, language, datatype]) => {
    if (iri !== undefined) return { type: "uri", value: unescaped(iri) };
    if (blank !== undefined) return { type: "bnode", value: blank };
    return { type: "literal", value: unescaped(value), "xml:lang": language, datatype };
  }));
  if (rows.some((row) => row.length !== 3)) return { text: text.slice(0, longestText), cut: cut || text.length > longestText, graph: true };
  return { columns: ["subject", "predicate", "object"], rows, cut, graph: true };
}

function unescaped(text) {
  const controls = { t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" };
  return text.replace(/\\(?:u(\p{AHex}{4})|U(\p{AHex}{8})|(.))/gu, (_, short, long, other) =>
    other ? controls[other] ?? other : String.fromCodePoint(parseInt(short ?? long, 16)));
}

// Saves whole answers. Each download runs by itself, whatever the editor does meanwhile.
import { request, whole } from "./api.js";
import { $, button, element } from "./dom.js";

const tableFormats = [["CSV", "csv", "text/csv"], ["TSV", "tsv", "text/tab-separated-values"], ["JSON", "json", "application/sparql-results+json"], ["XML", "xml", "application/sparql-results+xml"]];
const graphFormats = [["Turtle", "ttl", "text/turtle"], ["N-Triples", "nt", "application/n-triples"], ["JSON-LD", "jsonld", "application/ld+json"], ["RDF/XML", "rdf", "application/rdf+xml"]];

addEventListener("beforeunload", (event) => $("#saving .running") && event.preventDefault());

export function offerDownloads(form, answer) {
  const formats = answer.graph ? graphFormats : tableFormats.slice(answer.boolean === undefined ? 0 : 2);
  $("#formats").replaceChildren(...formats.map(([label, ending, type]) => button(label, () => download(form, ending, type))));
  $("#downloads").hidden = false;
}

// A plain link could not carry a token, and would save a broken answer as if it were whole.
async function download(form, ending, accept) {
  $("#downloads").open = false;
  $("#downloads summary").focus();
  const name = `results${form.partial ? "-partial" : ""}.${ending}`;
  const controller = new AbortController();
  const { signal } = controller;
  const line = element("p", { class: "notice row running" }, `Running the query again for ${name}…`, button("Cancel", () => controller.abort()));
  $("#saving").append(line);
  try {
    const response = await request("sparql", { form, accept, signal });
    const href = URL.createObjectURL(await whole(response, ending === "csv" ? forSpreadsheet : (answer) => answer.blob(), signal));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    const notice = element("p", { class: "notice row bad" }, `${name} was not saved: ${error.message}`, button("Dismiss", () => notice.remove()));
    if (!signal.aborted) line.after(notice);
  }
  line.remove();
}

// forSpreadsheet puts an apostrophe before each cell that would become a formula.
async function forSpreadsheet(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const parts = [];
  let rest = "", quoted = false;
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    let end = 0;
    for (const { 0: mark, index } of read.value.matchAll(/["\n]/g)) {
      if (mark === '"') quoted = !quoted;
      else if (!quoted) end = index + 1;
    }
    if (end > 0) parts.push(new Blob([guard(rest + read.value.slice(0, end))]));
    rest = (end > 0 ? "" : rest) + read.value.slice(end);
  }
  return new Blob([...parts, guard(rest)], { type: "text/csv" });
}

const guard = (lines) => lines.replace(/(?:"[^"]*")+|[^,\r\n]+/g, (cell) =>
  /^"?[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"?$/.test(cell) ? cell : cell.replace(/^("?)(?=[\t\r]|\s*[=+@-])/, "$1'"));

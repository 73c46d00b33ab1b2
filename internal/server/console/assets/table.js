// The paged table of results.
import { button, element } from "./dom.js";
import { compare, keyOf } from "./order.js";
import { prefixedName } from "./tokens.js";

const pageRows = 50;
const longestValue = 600;
const xsd = "http://www.w3.org/2001/XMLSchema#";

export function resultTable({ columns, rows }, prefixes) {
  const body = element("tbody");
  const position = element("span", { class: "muted end", role: "status" });
  const pages = Math.ceil(rows.length / pageRows);
  let page = 0;
  const turns = [["First", () => 0], ["Previous", () => page - 1], ["Next", () => page + 1], ["Last", () => pages - 1]];
  const buttons = turns.map(([label, to]) => button(label, () => show(to())));
  const headers = columns.map((name, i) => element("th", { scope: "col" }, button(name, () => sort(i))));
  const head = element("thead", {}, element("tr", {}, element("th", { class: "figure" }, "#"), ...headers));
  const scroll = element("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": "Rows" }, element("table", {}, head, body));

  function show(wanted) {
    page = wanted;
    const start = page * pageRows;
    const shown = rows.slice(start, start + pageRows);
    body.replaceChildren(...shown.map((row, i) => element("tr", {},
      element("td", { class: "figure" }, String(start + i + 1)), ...row.map((term) => element("td", {}, ...cell(term, prefixes))))));
    position.textContent = `${(start + 1).toLocaleString("en")}–${(start + shown.length).toLocaleString("en")} of ${rows.length.toLocaleString("en")}`;
    buttons.forEach((turn, i) => (turn.disabled = page === (i < 2 ? 0 : pages - 1)));
    if (document.activeElement.disabled) scroll.focus();
    scroll.scrollTop = 0;
  }

  function sort(column) {
    const sign = headers[column].ariaSort === "ascending" ? -1 : 1;
    headers.forEach((header) => header.removeAttribute("aria-sort"));
    headers[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = new Map(rows.map((row) => [row, keyOf(row[column])]));
    rows.sort((a, b) => sign * compare(keys.get(a), keys.get(b)));
    show(0);
  }

  show(0);
  return pages > 1 ? [scroll, element("nav", { class: "row foot", "aria-label": "Pages of rows" }, ...buttons, position)] : [scroll];
}


const breakable = (iri) => (iri.length > longestValue ? [iri] : iri.split(/(?<=[^/:][/#])/).flatMap((part) => [part, element("wbr")]));

// An IRI links to its page in the console and never to itself, so its scheme does not matter.
function cell(term, prefixes) {
  if (!term) return [];
  const short = (iri) => prefixedName(iri, prefixes) ?? iri;
  if (term.type === "triple") return ["<<( ", ...["subject", "predicate", "object"].flatMap((part) => [...cell(term.value[part], prefixes), " "]), ")>>"];
  const { value } = term;
  if (term.type === "uri") return [element("a", { href: `explore?${new URLSearchParams({ iri: value })}`, title: value }, element("bdi", {}, ...breakable(short(value))))];
  if (term.type === "bnode") return [element("span", { class: "muted" }, `_:${value}`)];
  const direction = term["its:dir"] ? `--${term["its:dir"]}` : "";
  const note = term["xml:lang"] ? `@${term["xml:lang"]}${direction}` : term.datatype && term.datatype !== `${xsd}string` && short(term.datatype);
  const text = element("bdi", { class: "literal" }, value.slice(0, longestValue));
  const more = value.length > longestValue && button("Show all", () => {
    text.textContent = value;
    more.remove();
  });
  return [text, " ", more, note && element("small", { class: "muted" }, note)];
}

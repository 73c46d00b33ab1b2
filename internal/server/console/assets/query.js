// The Query page.
import { json } from "./api.js";
import { Completion } from "./completion.js";
import { $, copy, element, latest, pause, state } from "./dom.js";
import { Editor } from "./editor.js";
import { draft, recall, remember } from "./history.js";
import { clearPlan, showPlan } from "./plan.js";
import { cancel, run, showInstead, shownQuery } from "./results.js";
import { declaredPrefixes, iriOf, prefixedName, prefixesFor } from "./tokens.js";

const editor = new Editor($("#query"));
const completion = new Completion(editor, $("#suggestions"));
const nextCheck = latest();
let examples = [];

export async function start() {
  editor.input.addEventListener("input", edited);
  editor.input.addEventListener("keydown", editorKey);
  document.addEventListener("keydown", pageKey);
  document.addEventListener("click", ({ target }) => target.closest("#downloads") || ($("#downloads").open = false));
  addEventListener("hashchange", openLink);
  $("#run").addEventListener("click", runQuery);
  $("#cancel").addEventListener("click", cancel);
  $("#explain").addEventListener("click", () => ifSound(explain));
  $("#plan").addEventListener("click", ({ target: { dataset } }) => dataset.wrong && correct(dataset.wrong, dataset.right));
  $("#history").addEventListener("change", ({ target }) => replaceText(target.value));
  $("#share").addEventListener("click", () => copy(`${location.origin}${location.pathname}#${new URLSearchParams(parameters())}`, "a link to this query"));
  clear();
  editor.text = draft.get() ?? "";
  openLink();
  const setup = await json("console/setup");
  completion.known = new Map(Object.entries(setup.prefixes));
  examples = setup.examples;
  offerExamples();
  offerHistory();
}

const clearResults = () => showInstead(state("Ready when you are", "Press Run or Ctrl+Enter. Ctrl+Space completes a name from the catalogs."));

function clear() {
  clearResults();
  clearPlan();
}

const isExample = (text) => examples.some(({ query }) => query === text);

// replaceText keeps what the user had written.
function replaceText(text) {
  if (!isExample(editor.text)) remember(editor.text);
  editor.text = text;
  offerHistory();
  clear();
}

function offerHistory() {
  const gist = (query) => query.replace(/^\s*(PREFIX\s+\S*\s*<[^>]*>|#.*)/gim, "").replace(/\s+/g, " ").trim().slice(0, 90);
  const queries = recall().filter((query) => !isExample(query));
  $("#history").replaceChildren(element("option", { value: "", hidden: "" }, "History…"), ...queries.map((query) => element("option", { value: query }, gist(query))));
  $("#history").hidden = queries.length === 0;
}

function explain(query) {
  if (query !== shownQuery()) clearResults();
  showPlan(query, false);
}

// correct replaces an IRI wherever the query has it, however it is written.
function correct(wrong, right) {
  const prefixes = prefixesFor(editor.tokens, completion.known);
  const declared = declaredPrefixes(editor.tokens);
  for (const token of editor.tokens.filter((token) => iriOf(token, prefixes) === wrong).reverse()) {
    const prefix = token.text.split(":")[0];
    const usable = token.kind === "name" ? new Map([[prefix, prefixes.get(prefix)], ...declared]) : [];
    editor.replace(token.start, token.end, prefixedName(right, usable) ?? `<${right}>`);
  }
  clear();
}

// openLink only fills the editor, so that following a link never costs a backend anything.
function openLink() {
  const link = new URLSearchParams(location.hash.slice(1) || location.search);
  if (!link.has("query")) return;
  replaceText(link.get("query"));
  $("#lean").checked = link.has("lean");
  history.replaceState(null, "", location.pathname);
}

function offerExamples() {
  const select = $("#examples");
  const track = () => {
    const shown = examples.findIndex(({ query }) => query === editor.text);

    select.value = shown < 0 ? "" : shown;
  };
  select.append(...examples.map(({ title }, i) => element("option", { value: i }, title)));
  select.addEventListener("change", () => replaceText(examples[select.value].query));
  editor.input.addEventListener("input", track);
  editor.text ||= examples[0].query;
  track();
}

const parameters = () => (!$("#lean-option").hidden && $("#lean").checked ? { query: editor.text, lean: true } : { query: editor.text });

function editorKey(event) {
  if (event.isComposing) return;
  if (event.ctrlKey && event.key === " ") completion.open(true);
  else if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey) return;
  else if (completion.handle(event)) event.stopPropagation();
  else if (event.key === "Enter") editor.breakLine();
  else return;
  event.preventDefault();
}

function pageKey(event) {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    runQuery();
  } else if (event.key === "Escape" && $("#downloads").open) {
    $("#downloads").open = false;
    $("#downloads summary").focus();
  } else if (event.key === "Escape") {
    cancel();
  }
}

async function edited() {
  draft.set(editor.text);
  $("#problem").textContent = "";
  $("#lean-option").hidden = !editor.tokens.some(({ kind, text }) => kind === "keyword" && /^(construct|describe)$/i.test(text));
  const signal = nextCheck();
  if (editor.text.trim() && (await pause(700, signal))) check(signal, true);
}

// check marks a syntax error. If the check itself fails, running the query will say why.
async function check(signal, typing) {
  const problem = await json("console/check", { form: { query: editor.text }, signal }).catch(() => ({}));
  const unfinished = () => problem.line && editor.offsetOf(problem.line, problem.column) >= editor.text.trimEnd().length;
  if (signal.aborted || (typing && (unfinished() || !$("#suggestions").hidden))) return problem;
  $("#problem").textContent = `${problem.message ?? ""}${problem.dialect ? ". A backend may still understand it." : ""}`;
  if (problem.line) editor.mark(editor.offsetOf(problem.line, problem.column));
  return problem;
}

async function ifSound(proceed) {
  completion.close();
  const form = parameters();
  const { message, line, column, dialect } = await check(nextCheck());
  if (!message || dialect) return proceed(form.query, form);
  showInstead(state("The query was not sent", line ? "Correct the marked place, and try again." : "See the message below the editor."));
  clearPlan();
  if (line && editor.text === form.query) editor.moveTo(editor.offsetOf(line, column));
}

const runQuery = () => ifSound((query, form) => {
  if (!isExample(query)) remember(query);
  offerHistory();
  return run(form, prefixesFor(editor.tokens, completion.known));
});

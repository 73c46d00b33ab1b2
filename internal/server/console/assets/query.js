// The Query page.
import { json } from "./api.js";
import { Completion } from "./completion.js";
import { $, copy, element, latest, pause, state, stored } from "./dom.js";
import { Editor } from "./editor.js";
import { clearPlan, showPlan } from "./plan.js";
import { cancel, run, showInstead } from "./results.js";
import { prefixesFor } from "./tokens.js";

const editor = new Editor($("#query"));
const completion = new Completion(editor, $("#suggestions"));
const draft = stored("sessionStorage", `draft ${location.pathname}`);
const nextCheck = latest();

export async function start() {
  editor.input.addEventListener("input", edited);
  editor.input.addEventListener("keydown", editorKey);
  document.addEventListener("keydown", pageKey);
  document.addEventListener("click", ({ target }) => target.closest("#downloads") || ($("#downloads").open = false));
  addEventListener("hashchange", openLink);
  $("#run").addEventListener("click", runQuery);
  $("#cancel").addEventListener("click", cancel);
  $("#explain").addEventListener("click", () => ifSound((query) => showPlan(query, false)));
  $("#share").addEventListener("click", () => copy(`${location.origin}${location.pathname}#${new URLSearchParams(parameters())}`, "a link to this query"));
  clear();
  if (!openLink()) editor.text = draft.get() ?? "";
  const { examples, prefixes } = await json("console/setup");
  completion.known = new Map(Object.entries(prefixes));
  offerExamples(examples);
}

function clear() {
  showInstead(state("Ready when you are", "Press Run or Ctrl+Enter. Ctrl+Space completes a name from the catalogs."));
  clearPlan();
}

// openLink only fills the editor, so that following a link never costs a backend anything.
function openLink() {
  const link = new URLSearchParams(location.hash.slice(1) || location.search);
  if (!link.has("query")) return false;
  editor.text = link.get("query");
  $("#lean").checked = link.has("lean");
  history.replaceState(null, "", location.pathname);
  clear();
  return true;
}

// The first option brings back what the user had written, which choosing an example would else destroy.
function offerExamples(examples) {
  const select = $("#examples");
  let own = "";
  const track = () => {
    const shown = examples.findIndex(({ query }) => query === editor.text);
    if (shown < 0) own = editor.text;
    select.options[0].text = own ? "Your query (or pick an example)" : "Examples…";
    select.value = shown < 0 ? "" : shown;
  };
  select.append(...examples.map(({ title }, i) => element("option", { value: i }, title)));
  select.addEventListener("change", () => {
    editor.text = examples[select.value]?.query ?? own;
    clear();
  });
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

const runQuery = () => ifSound((_, form) => run(form, prefixesFor(editor.tokens, completion.known)));

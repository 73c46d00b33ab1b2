// Runs a query at the SPARQL endpoint, like any other client, and shows the answer.
import { acceptedTypes, readAnswer } from "./answer.js";
import { request, whole } from "./api.js";
import { $, button, count, element, failure, latest, loading, state } from "./dom.js";
import { offerDownloads } from "./download.js";
import { clearPlan, showPlan, worthMeasuring } from "./plan.js";
import { resultTable } from "./table.js";

const target = $("#results");
const next = latest();
let onCancel, query;

// shownQuery returns the query whose outcome is shown, or is awaited.
export const shownQuery = () => query;

// begin ends the run before, and returns the signal of the new one.
function begin(cancelled) {
  onCancel = cancelled;
  $("#cancel").hidden = !cancelled;
  return next();
}

export function cancel() {
  const cancelled = onCancel;
  begin();
  cancelled?.();
}

export function showInstead(content) {
  begin();
  query = undefined;
  $("#summary").textContent = "";
  $("#downloads").hidden = true;
  target.replaceChildren(content);
}

// run takes the parameters of the request, and the prefixes to show IRIs with.
export async function run(form, prefixes) {
  showInstead(loading("Running… Escape cancels."));
  clearPlan();
  query = form.query;
  const signal = begin(() => showInstead(state("Cancelled", "The gateway has stopped the query. Run it again when you are ready.")));
  const began = performance.now();
  const slowPlan = setTimeout(() => signal.aborted || showPlan(form.query, false), 1000);
  try {
    const response = await request("sparql", { form, accept: acceptedTypes, signal });
    const answer = await whole(response, readAnswer, signal);
    const took = performance.now() - began;
    // An answer from the cache says nothing about what the query costs.
    const cached = ["hit", "shared"].includes(response.headers.get("Sieve-Cache"));
    begin();
    $("#summary").textContent = [size(answer), took < 1000 ? `${Math.ceil(took)} ms` : `${(took / 1000).toFixed(1)} s`, cached && "from the cache"].filter(Boolean).join(" · ");
    target.replaceChildren(...notices(answer, response.headers), ...content(answer, prefixes));
    offerDownloads(form, answer);
    showPlan(form.query, worthMeasuring(took) && !cached && !answer.cut && !form.partial);
  } catch (error) {
    if (signal.aborted) return;
    const backendFailed = (error.status === 502 || error.status === 504) && !form.partial;
    showInstead(failure(error, backendFailed && button(`Get a partial answer without ${error.backend ?? "it"}`, () => run({ ...form, partial: true }, prefixes))));
    if (error.status === undefined || error.status >= 500 || error.status === 422) showPlan(form.query, false, error.backend);
  } finally {
    clearTimeout(slowPlan);
  }
}

const size = ({ rows, graph, cut }) => rows && `${cut ? "over " : ""}${count(rows.length, graph ? "triple" : "row")}`;

function notices({ cut }, headers) {
  const missing = headers.get("Sieve-Missing");
  const lean = headers.get("Sieve-Lean");
  return [
    cut && "This is only the start of the answer. Download it to get the whole, or add a LIMIT.",
    missing && `This answer is partial. It lacks the data of: ${missing}.`,
    lean && `Made lean: ${lean}.`,
  ].filter(Boolean).map((text) => element("p", { class: "notice" }, text));
}

function content(answer, prefixes) {
  if (answer.boolean !== undefined) return [element("div", { class: "state" }, element("strong", { class: "boolean" }, String(answer.boolean)))];
  if (!answer.rows) return [element("pre", {}, answer.text)];
  if (answer.rows.length === 0) return [state("No results", "The plan shows if a pattern has no backend. Check its IRIs, or remove a condition.")];
  return resultTable(answer, prefixes);
}

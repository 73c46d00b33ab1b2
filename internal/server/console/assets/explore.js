// The forms of the Explore page. The two ends of a connection show names, and send the IRIs behind them.
import { json } from "./api.js";
import { $, element, gateway, latest, pause, stored, toast } from "./dom.js";

const ends = ["from", "to"];
// meanings maps, for each end, the texts that it has been given or offered to their IRIs.
const meanings = { from: new Map(), to: new Map() };
const meaningOf = (end) => meanings[end].get($(`#${end}`).value) ?? $(`#${end}`).value;

function setEnd(end, iri, name) {
  meanings[end].set(name, iri);
  $(`#${end}`).value = name;
}

export function setUpExplore() {
  const params = new URLSearchParams(location.search);
  const picked = stored("sessionStorage", `picked ${gateway}`);
  if (picked.get()) setEnd("from", ...JSON.parse(picked.get()));
  const budget = params.get("budget");
  if (budget && ![...$("#budget").options].some(({ value }) => value === budget)) $("#budget").append(element("option", { value: budget }, `${budget} nodes`));
  for (const name of ["q", "budget", ...ends]) {
    if (params.has(name)) $(`#${name}`).value = params.get(name);
  }
  ends.forEach(suggestEntities);
  $("#connect-form").addEventListener("submit", () => picked.clear());
  $("#connect-form").addEventListener("formdata", ({ formData }) => ends.forEach((end) => formData.set(end, meaningOf(end))));
  $("#view").addEventListener("click", ({ target: { id, dataset: { iri, name } } }) => {
    if (id !== "pick") return;
    if (meaningOf("from") && meaningOf("from") !== iri) {
      setEnd("to", iri, name);
      $("#connect-form").requestSubmit();
      return;
    }
    setEnd("from", iri, name);
    picked.set(JSON.stringify([iri, name]));
    $("#to").focus();
    toast("Name the other end above, or open its page and press Connect there.");
  });
}

// showEnds takes the names from the view.
export function showEnds() {
  for (const end of ends) {
    const dataset = $(`#view [data-${end}]`)?.dataset;
    if (dataset) setEnd(end, dataset[end], dataset[`${end}Name`] || dataset[end]);
  }
}

function suggestEntities(end) {
  const input = $(`#${end}`);
  const next = latest();
  input.addEventListener("input", async ({ inputType }) => {
    const signal = next();
    // A name that is typed anew may mean something else than it did.
    if (inputType && inputType !== "insertReplacementText") meanings[end].clear();
    if (meanings[end].has(input.value) || !(await pause(120, signal))) return;
    const found = await json(`console/entities?${new URLSearchParams({ text: input.value })}`, { signal }).catch(() => []);
    if (signal.aborted) return;
    const caption = ({ label, note }) => `${label} (${note || "no class"})`;
    input.list.replaceChildren(...found.map((entity) => {
      const text = found.some((other) => other !== entity && caption(other) === caption(entity)) ? `${caption(entity)} ${entity.iri}` : caption(entity);
      meanings[end].set(text, entity.iri);
      return element("option", { value: text });
    }));
  });
}

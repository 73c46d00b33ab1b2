// The plan beside the results.
import { view } from "./api.js";
import { $, button, failure, latest, loading, state, stored } from "./dom.js";

const target = $("#plan");
const next = latest();
const measuresQuick = $("#auto-measure");
const setting = stored("localStorage", "measure");
measuresQuick.checked = setting.get() !== "false";
measuresQuick.addEventListener("change", () => setting.set(measuresQuick.checked));

// A query that took longer than this is never run again unless the user asks.
const quickMilliseconds = 300;

export const worthMeasuring = (milliseconds) => measuresQuick.checked && milliseconds < quickMilliseconds;

export function clearPlan() {
  next();
  target.replaceChildren(state("See the sieve at work", "Run or explain a query to see which backends are asked, which are pruned, and why."));
}

// showPlan runs the query only if it is to measure it. failed names a backend to mark.
export async function showPlan(query, measure, failed) {
  const signal = next();
  target.replaceChildren(measure
    ? loading("Running the query to measure it…", button("Cancel", () => showPlan(query, false)))
    : loading("Planning…", button("Cancel", clearPlan)));
  try {
    target.replaceChildren(await view("console/plan", { form: { query, ...(measure && { analyze: true }), ...(failed && { failed }) }, signal }));
    $("#measure")?.addEventListener("click", () => showPlan(query, true));
  } catch (error) {
    if (!signal.aborted) target.replaceChildren(failure(error));
  }
}

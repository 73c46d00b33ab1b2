// The pages that the gateway renders: loading them, and keeping them current.
import { json, view } from "./api.js";
import { $, button, element, failure, latest, loading, pause, state, stored, toast } from "./dom.js";

const target = $("#view");
const nextLoad = latest();

export function start(page) {
  if (page === "explore") setUpExplore();
  target.addEventListener("input", filterBackends);
  return load(`console/${page}${location.search}`);
}

async function load(path) {
  const signal = nextLoad();
  const show = (content) => target.replaceChildren(element("div", { class: "card" }, content));
  const again = () => button("Try again", () => load(path));
  show(loading("Loading…", button("Cancel", () => {
    nextLoad();
    show(state("Cancelled", "The gateway has stopped working on this.", again()));
  })));
  try {
    const content = await view(path, { signal });
    content.querySelectorAll("[data-live]").forEach((part) => shown.set(part.id, versionOf(part)));
    target.replaceChildren(content);
    document.getElementById(location.hash.slice(1))?.scrollIntoView();
    keepCurrent(path, signal);
  } catch (error) {
    if (!signal.aborted) show(failure(error, error.status !== 400 && again()));
  }
}

// shown has the version of each live part as it came, since the user's actions change the page's own.
const shown = new Map();
const versionOf = (part) => part.dataset.version ?? part.outerHTML;

async function keepCurrent(path, signal) {
  for (let seconds = $("[data-refresh]", target)?.dataset.refresh; seconds && (await pause(1000 * seconds, signal)); ) {
    if (document.hidden) continue;
    try {
      const content = await view(path, { signal });
      seconds = $("[data-refresh]", content)?.dataset.refresh;
      update(content);
    } catch (error) {
      toast(`This page is out of date: ${error.message}`);
      // Asking again would bring up the browser's password prompt each time.
      if (error.status === 401 || error.status === 403) return;
    }
  }
}

function update(content) {
  const parts = content.querySelectorAll("[data-live]");
  if (parts.length === 0) target.replaceChildren(content);
  for (const part of parts) {
    const old = document.getElementById(part.id);
    if (old && shown.get(part.id) !== versionOf(part) && !inUse(old)) {
      shown.set(part.id, versionOf(part));
      old.replaceWith(part);
    }
  }
  filterBackends();
}

function inUse(part) {
  const selection = getSelection();
  return $(":focus-visible, details[open]", part) || (!selection.isCollapsed && selection.containsNode(part, true));
}

function filterBackends() {
  const wanted = $("#filter")?.value.trim().toLowerCase() ?? "";
  for (const row of target.querySelectorAll("#backend-rows tr")) row.hidden = !row.textContent.toLowerCase().includes(wanted);
}

function setUpExplore() {
  const params = new URLSearchParams(location.search);
  const picked = stored("sessionStorage", "picked");
  $("#from").value = picked.get() ?? "";
  for (const name of ["q", "from", "to", "budget"]) {
    if (params.has(name)) $(`#${name}`).value = params.get(name);
  }
  [$("#from"), $("#to")].forEach(suggestEntities);
  $("#connect-form").addEventListener("submit", () => picked.set(""));
  target.addEventListener("click", ({ target: { id, dataset } }) => {
    if (id !== "pick") return;
    if ($("#from").value && $("#from").value !== dataset.iri) {
      $("#to").value = dataset.iri;
      $("#connect-form").requestSubmit();
      return;
    }
    picked.set(($("#from").value = dataset.iri));
    $("#to").focus();
    toast("Name the other end above, or open its page and press Connect there.");
  });
}

function suggestEntities(input) {
  const next = latest();
  input.addEventListener("input", async () => {
    const signal = next();
    if (!(await pause(120, signal))) return;
    const found = await json(`console/entities?${new URLSearchParams({ text: input.value })}`, { signal }).catch(() => []);
    const choice = ({ iri, label, note }) => element("option", { value: iri }, note ? `${label} (${note})` : label);
    if (!signal.aborted) input.list.replaceChildren(...found.map(choice));
  });
}

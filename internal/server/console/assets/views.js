// The pages that the gateway renders: loading them, and keeping them current.
import { view } from "./api.js";
import { $, button, element, failure, latest, loading, pause, state } from "./dom.js";
import { setUpExplore, showEnds } from "./explore.js";
import { makeZoomable } from "./zoom.js";

const target = $("#view");
const nextLoad = latest();
const pageTitle = document.title;

export function start(page) {
  if (page === "explore") setUpExplore();
  target.addEventListener("input", filterBackends);
  const params = new URLSearchParams(location.search);
  if (matchMedia("(max-width: 640px)").matches) params.set("narrow", "");
  return load(`console/${page}?${params}`);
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
    finish();
    keepPlace();
    keepCurrent(path, signal);
  } catch (error) {
    if (!signal.aborted) show(failure(error, error.status !== 400 && again()));
  }
}

function finish() {
  const title = $("[data-title]", target)?.dataset.title;
  document.title = title ? `${title} · ${pageTitle}` : pageTitle;
  target.querySelectorAll(".drawing:not(.zoomable .drawing)").forEach(makeZoomable);
  showEnds();
  filterBackends();
}

// keepPlace does what the browser cannot do for content that comes after the page has loaded.
function keepPlace() {
  const lists = () => [...target.querySelectorAll("details")];
  const { open, top } = history.state ?? {};
  lists().forEach((list, i) => (list.open = Boolean(open?.includes(i))));
  if (top === undefined) document.getElementById(location.hash.slice(1))?.scrollIntoView();
  else scrollTo(0, top);
  const save = () => history.replaceState({ open: lists().flatMap((list, i) => (list.open ? [i] : [])), top: scrollY }, "");
  for (const type of ["click", "submit", "toggle", "scrollend"]) addEventListener(type, save, true);
}

// shown has the version of each live part as it came, since the user's actions change the page's own.
const shown = new Map();
const versionOf = (part) => part.dataset.version ?? part.outerHTML;

async function keepCurrent(path, signal) {
  const patience = 30_000;
  let asOf = new Date();
  const warn = (why) => {
    $("#stale").textContent = why && `This page is as of ${asOf.toLocaleTimeString()}, and has stopped refreshing: ${why}`;
    $("#stale").hidden = !why;
  };
  for (let seconds = $("[data-refresh]", target)?.dataset.refresh; seconds && (await pause(1000 * seconds, signal)); ) {
    if (document.hidden) continue;
    try {
      const content = await view(path, { signal: AbortSignal.any([signal, AbortSignal.timeout(patience)]) });
      seconds = $("[data-refresh]", content)?.dataset.refresh;
      const whole = update(content);
      if (whole) asOf = new Date();
      warn(whole ? "" : "it waits while something in it is opened or selected.");
      $("#stale").classList.remove("bad");
      target.classList.remove("stale");
    } catch (error) {
      warn(error.status ? error.message : "the gateway does not answer.");
      $("#stale").classList.add("bad");
      target.classList.add("stale");
      if (error.status === 401 || error.status === 403) return;
    }
  }
}

// update tells whether it has left nothing out of date.
function update(content) {
  const parts = content.querySelectorAll("[data-live]");
  let whole = true;
  if (parts.length === 0) target.replaceChildren(content);
  for (const part of parts) {
    const old = document.getElementById(part.id);
    if (!old || shown.get(part.id) === versionOf(part)) continue;
    if (inUse(old)) {
      whole = false;
    } else {
      shown.set(part.id, versionOf(part));
      old.replaceWith(part);
    }
  }
  finish();
  return whole;
}

function inUse(part) {
  const selection = getSelection();
  return $(":focus-visible, details[open]", part) || (!selection.isCollapsed && selection.containsNode(part, true));
}

function filterBackends() {
  const wanted = $("#filter")?.value.trim().toLowerCase() ?? "";
  for (const row of target.querySelectorAll("#backend-rows tr")) row.hidden = !row.textContent.toLowerCase().includes(wanted);
}

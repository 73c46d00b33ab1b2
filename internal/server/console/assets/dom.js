// Building pages. Data only ever becomes text nodes and attribute values.

// Gateways under several prefixes of one origin keep what they store apart by this.
export const gateway = new URL(".", location).pathname;

export const $ = (selector, within = document) => within.querySelector(selector);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child));
  return node;
}

export function button(label, onClick) {
  const node = element("button", { type: "button" }, label);
  node.addEventListener("click", onClick);
  return node;
}

export function state(title, advice, ...more) {
  return element("div", { class: "state" }, element("h3", {}, title), element("p", {}, advice), ...more);
}

export function loading(text, ...more) {
  return element("div", { class: "state", role: "status" }, element("div", { class: "spinner" }), element("p", {}, text), ...more);
}

export function failure(error, ...actions) {
  const [title, advice] = diagnose(error);
  return element("div", { class: "state", role: "alert" },
    element("h3", {}, title), element("pre", { class: "cause" }, error.message), element("p", {}, advice),
    element("div", { class: "row" }, ...actions));
}

function diagnose({ status, backend }) {
  switch (status) {
    case undefined: return ["No whole answer came from the gateway", "It may be down, or the connection was lost. Try again, or see the gateway's log."];
    case 400: return ["That cannot be answered", "Correct it, and try again."];
    case 401: return ["Not signed in", "Sign in with valid credentials, and try again."];
    case 403: return ["Not allowed", "Ask the gateway's operator, or sign in as a client who may do this."];
    case 413: case 422: return ["A limit was reached", "Ask for less, or have the operator raise the limit that is named."];
    case 429: case 503: return ["The gateway is busy, or ran out of time", "Wait a moment, or ask for less."];
    case 502: return [backend ? `The backend ${backend} failed` : "A backend failed", "The Backends page shows its health. Try again once it is back."];
    case 504: return [backend ? `The backend ${backend} took too long` : "A backend took too long", "Ask it for less, or try again later."];
    default: return [`The request failed with status ${status}`, "Try again, or see the gateway's log."];
  }
}

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

let toastTimer;

export function toast(text) {
  $("#toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("#toast").textContent = ""), 4000);
}

// Browsers keep the clipboard from pages that are served over plain HTTP.
export async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
    toast(`Copied ${what}`);
  } catch {
    prompt(`Copy ${what}:`, text);
  }
}

// Storage may be full or forbidden, and the console then works without it.
export function stored(area, key) {
  return {
    get() {
      try { return window[area].getItem(`sieve.${key}`); } catch { return null; }
    },
    set(value) {
      try { window[area].setItem(`sieve.${key}`, value); return true; } catch { return false; }
    },
    clear() {
      try { window[area].removeItem(`sieve.${key}`); } catch { /* Then nothing was stored. */ }
    },
  };
}

// latest returns a function that gives a new signal, and aborts the one that it gave before.
export function latest() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

// pause resolves to false if the signal was aborted meanwhile.
export const pause = (milliseconds, signal) => new Promise((resolve) => setTimeout(() => resolve(!signal?.aborted), milliseconds));

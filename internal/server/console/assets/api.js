// Requests to the gateway. Every path is relative, so a path prefix needs no setting.
import { gateway, pause, stored } from "./dom.js";

export const credentials = stored("sessionStorage", `credentials ${gateway}`);

export async function request(path, { form, accept = "*/*", signal, authorization = credentials.get() } = {}) {
  const headers = { Accept: accept, "Sieve-Console": "script" };
  if (authorization) headers.Authorization = authorization;
  const response = await fetch(path, { method: form ? "POST" : "GET", body: form && new URLSearchParams(form), headers, signal });
  if (!response.ok) {
    const text = (await response.text()).trim().slice(0, 4000);
    if (response.status === 401) dispatchEvent(new Event("unauthorized"));
    throw Object.assign(new Error(text || response.statusText), { status: response.status, backend: response.headers.get("Sieve-Failed") });
  }
  return response;
}

// whole reads a response. If that is cut short, the error has the gateway's reason in place of the browser's.
export async function whole(response, read, signal) {
  try {
    return await read(response);
  } catch (error) {
    const id = response.headers.get("X-Request-Id");
    if (!id || !(await pause(100, signal))) throw error;
    const cause = await json(`failure?${new URLSearchParams({ id })}`, { signal }).catch(() => ({ message: error.message }));
    throw Object.assign(new Error(`${cause.message} (request ${id})`), { status: cause.status, backend: cause.backend });
  }
}

export const json = async (path, options) => (await request(path, options)).json();

const rules = { createHTML: (html) => html };
const policy = window.trustedTypes?.createPolicy("view", rules) ?? rules;

// view is the only place where text becomes HTML. That text comes from the gateway's templates.
export async function view(path, options) {
  const response = await request(path, options);
  if (response.headers.get("Sieve-Console") !== "view") throw new Error("Something other than the gateway answered. Reload the page.");
  const template = document.createElement("template");
  template.innerHTML = policy.createHTML(await response.text());
  return template.content;
}

// Requests to the gateway. Every path is relative, so a path prefix needs no setting.
import { stored } from "./dom.js";

// Gateways under several prefixes of one origin must not get each other's credentials.
export const credentials = stored("sessionStorage", `credentials ${new URL(".", location).pathname}`);

export async function request(path, { form, accept = "*/*", signal, authorization = credentials.get() } = {}) {
  const headers = { Accept: accept };
  if (authorization) headers.Authorization = authorization;
  const response = await fetch(path, { method: form ? "POST" : "GET", body: form && new URLSearchParams(form), headers, signal });
  if (!response.ok) {
    const text = (await response.text()).trim().slice(0, 4000);
    throw Object.assign(new Error(text || response.statusText), { status: response.status });
  }
  return response;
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

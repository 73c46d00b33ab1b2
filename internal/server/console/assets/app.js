import { $, copy, failure, button, stored } from "./dom.js";
import { admit } from "./session.js";

function setUpFrame() {
  const endpoint = new URL("sparql", location.origin + location.pathname).href;
  $("#endpoint").textContent = endpoint;
  $("#endpoint").addEventListener("click", () => copy(endpoint, "the endpoint's URL"));
  $("#skip").addEventListener("click", () => $("#main").focus());
  $("#theme").addEventListener("click", () => {
    const { dataset } = document.documentElement;
    const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = dark ? "light" : "dark";
    stored("localStorage", "theme").set(dataset.theme);
  });
}

async function start() {
  const { page } = document.body.dataset;
  const [allowed, module] = await Promise.all([admit(page === "traffic" ? "admin" : "read"), import(page === "query" ? "./query.js" : "./views.js")]);
  if (allowed) {
    $("#content").hidden = false;
    await module.start(page);
  }
}

setUpFrame();
start().catch((error) => {
  $("#gate").replaceChildren(failure(error, button("Reload", () => location.reload())));
  $("#gate").hidden = false;
});

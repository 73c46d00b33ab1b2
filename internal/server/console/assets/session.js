// Signing in. The gateway checks every request; this only spares the user refusals.
import { credentials, json } from "./api.js";
import { $, button, state } from "./dom.js";
import { forget } from "./history.js";

// admit tells whether the user has a right, and says what to do if not.
export async function admit(right) {
  const session = await json("console/session");
  setUpAccount(session);
  if (!session[right]) {
    $("#gate").replaceChildren(refusal(right, session));
    $("#gate").hidden = false;
  }
  return session[right];
}

function refusal(right, session) {
  const title = right === "admin" ? "Traffic is for administrators" : "This gateway needs credentials";
  const why = right === "admin" ? "It shows other clients' queries. " : "";
  if (!session.accounts) return state(title, `${why}Ask the operator for a [[client]] with the ${right} right, or open the console on the gateway's own machine.`);
  const rejected = session.rejected ? "The credentials in use are not valid. " : "";
  return state(title, `${why}${rejected}Sign in as a client with the ${right} right.`, button("Sign in", () => $("#sign-in").showModal()));
}

function setUpAccount(session) {
  const signedIn = Boolean(credentials.get());
  const account = $("#account");
  account.hidden = !session.accounts && !signedIn;
  account.textContent = signedIn ? `Sign out ${session.name}` : session.name || "Sign in";
  account.addEventListener("click", () => (signedIn ? signOut() : $("#sign-in").showModal()));
  const form = $("#sign-in form");
  addEventListener("unauthorized", () => {
    if (!$("#sign-in").open) $(".problem", form).textContent = "The gateway no longer accepts the credentials in use.";
    $("#sign-in").showModal();
  });
  form.elements.close.addEventListener("click", () => $("#sign-in").close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn(form.elements.client.value.trim(), form.elements.secret.value).catch((error) => ($(".problem", form).textContent = error.message));
  });
}

async function signIn(name, secret) {
  const bytes = (text) => String.fromCharCode(...new TextEncoder().encode(text));
  const authorization = name ? `Basic ${btoa(bytes(`${name}:${secret}`))}` : `Bearer ${bytes(secret.trim())}`;
  if ((await json("console/session", { authorization })).rejected) throw new Error("The gateway does not know these credentials.");
  use(authorization);
}

function signOut() {
  forget();
  use("");
}

function use(authorization) {
  if (!credentials.set(authorization)) throw new Error("Allow this site to use the browser's storage, and try again.");
  location.reload();
}

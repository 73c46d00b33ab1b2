// Completes keywords, variables, prefixes, and the terms that the catalogs know.
import { json } from "./api.js";
import { element, latest, pause } from "./dom.js";
import { declaredPrefixes, keywords, meaningful, prefixedName, prefixesFor } from "./tokens.js";

export class Completion {
  // known maps the gateway's prefixes to their namespaces.
  known = new Map();
  #editor;
  #list;
  #next = latest();
  #choices = [];
  #chosen = 0;
  // wanted is set once the user has asked for the list, or has moved in it.
  #wanted = false;
  #span;

  constructor(editor, list) {
    this.#editor = editor;
    this.#list = list;
    editor.input.addEventListener("input", ({ inputType, data }) => (inputType === "insertText" && data?.length === 1 ? this.open(false) : this.close()));
    editor.input.addEventListener("blur", () => this.close());
    editor.input.addEventListener("click", () => this.close());
    list.addEventListener("mousedown", (event) => event.preventDefault());
  }

  // handle tells whether a key was meant for the list.
  handle({ key }) {
    // A busy list has the choices for what was typed before.
    if (this.#list.hidden || (this.#list.ariaBusy && (key === "Enter" || key === "Tab")) || (key === "Enter" && !this.#wanted)) {
      if (key.length > 1) this.close();
      return false;
    }
    if (key === "ArrowDown" || key === "ArrowUp") {
      this.#wanted = true;
      this.#choose(this.#chosen + (key === "ArrowDown" ? 1 : -1));
    } else if (key === "Enter" || key === "Tab") this.#accept(this.#choices[this.#chosen]);
    else if (key === "Escape") this.close();
    else {
      if (/^(Arrow|Page|Home|End)/.test(key)) this.close();
      return false;
    }
    return true;
  }

  close() {
    this.#next();
    this.#list.hidden = true;
    this.#editor.input.removeAttribute("aria-activedescendant");
  }

  // open offers less unless it was asked for, so that it stays out of the way of typing.
  async open(asked) {
    const signal = this.#next();
    const caret = this.#editor.input.selectionEnd;
    const found = this.#editor.tokens.find(({ start, end }) => start < caret && caret <= end);
    const token = found && found.kind !== "space" && found.kind !== "mark" ? found : { kind: "word", start: caret, end: caret };
    const typed = this.#editor.text.slice(token.start, caret);
    // What follows the caret is another name, unless an IRI's bracket closes it.
    const closed = token.kind === "iri" && token.text.endsWith(">") && !token.text.slice(caret - token.start).includes("<");
    this.#span = { start: token.start, end: closed ? token.end : caret };
    this.#wanted = asked;
    this.#list.ariaBusy = true;
    if (!asked && token.kind !== "name" && typed.length < 2) return this.close();
    if (!asked && !(await pause(80, signal))) return;
    const choices = await this.#choicesFor(token, typed, signal);
    if (signal.aborted) return;
    const complete = choices.some(({ text }) => text.toLowerCase() === typed.toLowerCase());
    if (choices.length === 0 || (complete && !asked)) this.close();
    else this.#show(choices);
  }

  async #choicesFor(token, typed, signal) {
    const { tokens } = this.#editor;
    const prefixes = prefixesFor(tokens, this.known);
    const begins = ({ text }) => text.toLowerCase().startsWith(typed.toLowerCase());
    const before = meaningful(tokens).filter(({ end }) => end <= token.start);
    const terms = async (namespace, text) => {
      const found = await json(`console/terms?${new URLSearchParams({ namespace, text })}`, { signal }).catch(() => []);
      return found.map(({ iri, note }) => ({ text: (token.kind !== "iri" && prefixedName(iri, prefixes)) || `<${iri}>`, note }));
    };
    if (before.at(-1)?.text.toUpperCase() === "PREFIX") {
      return [...this.known].map(([prefix, namespace]) => ({ text: `${prefix}: <${namespace}>`, declares: true })).filter(begins);
    }
    switch (token.kind) {
      case "variable": {
        const others = tokens.filter((other) => other.kind === "variable" && other !== token);
        return [...new Set(others.map(({ text }) => text))].map((text) => ({ text })).filter(begins);
      }
      case "name": {
        const [, prefix, local] = typed.match(/^([^:]*):?(.*)$/);
        if (!prefixes.has(prefix)) return [];
        return terms(prefixes.get(prefix), local);
      }
      case "iri":
        return typed.endsWith(">") || before.at(-2)?.text.toUpperCase() === "PREFIX" ? [] : terms(typed.slice(1), "");
      case "word": case "keyword": {
        const words = [...keywords.map((text) => ({ text })), ...[...prefixes].map(([prefix, note]) => ({ text: `${prefix}:`, note }))];
        return [...(typed ? words.filter(begins) : []), ...(await terms("", typed))];
      }
      default:
        return [];
    }
  }

  #show(choices) {
    this.#choices = choices;
    this.#list.replaceChildren(...choices.map((choice, i) => {
      const item = element("li", { role: "option", id: `choice-${i}` }, element("code", {}, choice.text), element("small", { class: "muted" }, choice.note));
      item.addEventListener("click", () => this.#accept(choice));
      return item;
    }));
    this.#list.hidden = false;
    this.#list.ariaBusy = null;
    const { left, top, bottom } = this.#editor.placeOf(this.#span.start);
    const { offsetWidth, offsetHeight, style } = this.#list;
    style.left = `${Math.max(8, Math.min(left - 12, innerWidth - offsetWidth - 8))}px`;
    style.top = `${bottom + offsetHeight + 8 > innerHeight && top > offsetHeight ? top - offsetHeight - 4 : bottom + 4}px`;
    this.#choose(0);
  }

  #choose(index) {
    this.#chosen = (index + this.#choices.length) % this.#choices.length;
    [...this.#list.children].forEach((item, i) => item.setAttribute("aria-selected", i === this.#chosen));
    this.#list.children[this.#chosen].scrollIntoView({ block: "nearest" });
    this.#editor.input.setAttribute("aria-activedescendant", `choice-${this.#chosen}`);
  }

  // accept also declares the choice's prefix, if the query lacks it.
  #accept({ text, declares }) {
    const { start, end } = this.#span;
    const prefix = text.match(/^([^<:]*):/)?.[1];
    const lacking = !declares && this.known.has(prefix) && !declaredPrefixes(this.#editor.tokens).has(prefix);
    const declaration = lacking ? `PREFIX ${prefix}: <${this.known.get(prefix)}>\n` : "";
    const gap = !text.endsWith(":") && /^[\p{L}\p{N}_:]/u.test(this.#editor.text.slice(end)) ? " " : "";
    this.#editor.replace(start, end, text + gap);
    if (declaration) this.#editor.replace(0, 0, declaration);
    this.#editor.moveTo(declaration.length + start + text.length);
    this.close();
    if (text.endsWith(":")) this.open(true);
  }
}

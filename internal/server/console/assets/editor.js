// A text area that lies on a coloured copy of its text.
import { $, element } from "./dom.js";
import { meaningful, tokenize } from "./tokens.js";

// Above this length, colouring would slow typing down.
const longestColoured = 40_000;

export class Editor {
  tokens = [];
  #paint;

  constructor(input) {
    this.input = input;
    this.#paint = $(".paint", input.parentElement);
    input.addEventListener("input", () => {
      this.#draw();
      if (document.activeElement === input) this.#revealCaret();
    });
  }

  get text() { return this.input.value; }

  set text(text) {
    this.input.value = text;
    this.input.dispatchEvent(new Event("input"));
  }

  // replace goes through the browser's editing command, which keeps undo working.
  replace(start, end, text) {
    this.input.focus();
    this.input.setSelectionRange(start, end);
    document.execCommand("insertText", false, text);
  }

  breakLine() {
    const { selectionStart, selectionEnd } = this.input;
    const line = this.text.slice(0, selectionStart).split("\n").at(-1);
    this.replace(selectionStart, selectionEnd, `\n${line.match(/^[ \t]*/)[0]}${line.trimEnd().endsWith("{") ? "  " : ""}`);
  }

  // offsetOf counts from 1, and columns in characters.
  offsetOf(line, column) {
    const lines = this.text.split("\n").slice(0, line);
    const last = [...lines.pop()].slice(0, column - 1).join("");
    return [...lines, last].join("\n").length;
  }

  // mark underlines the token at an offset, or the last one if the text ends too soon.
  mark(offset) {
    const tokens = meaningful(this.tokens);
    const token = tokens.find(({ end }) => end > offset) ?? tokens.at(-1);
    this.#draw(token?.start);
  }

  moveTo(offset) {
    this.input.focus();
    this.input.setSelectionRange(offset, offset);
    this.#revealCaret();
  }

  // placeOf returns where on the screen the character at an offset is.
  placeOf(offset) {
    const before = this.text.slice(0, offset).split("\n");
    const line = this.#paint.children[before.length - 1];
    const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
    for (let left = before.at(-1).length; walker.nextNode(); left -= walker.currentNode.length) {
      if (left <= walker.currentNode.length) {
        const range = document.createRange();
        range.setStart(walker.currentNode, left);
        range.collapse(true);
        return range.getBoundingClientRect();
      }
    }
    return line.getBoundingClientRect();
  }

  #revealCaret() {
    const frame = this.input.closest(".editor");
    const caret = this.placeOf(this.input.selectionEnd);
    const { top, bottom } = frame.getBoundingClientRect();
    this.input.scrollTop = 0;
    frame.scrollTop += Math.max(0, caret.bottom + 12 - bottom) - Math.max(0, top + 12 - caret.top);
  }

  #draw(faultAt) {
    const coloured = this.text.length <= longestColoured;
    this.tokens = coloured ? tokenize(this.text) : [];
    const lines = document.createDocumentFragment();
    let line = lines.appendChild(element("div", { class: "line" }));
    for (const { kind, text, start } of coloured ? this.tokens : [{ kind: "text", text: this.text, start: -1 }]) {
      text.split("\n").forEach((part, i) => {
        if (i > 0) line = lines.appendChild(element("div", { class: "line" }));
        if (part) line.append(element("span", { class: start === faultAt ? `${kind} fault` : kind }, part));
      });
    }
    this.#paint.replaceChildren(lines);
  }
}

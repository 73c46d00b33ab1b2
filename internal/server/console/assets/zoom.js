// Zoom and pan for drawings. Panning is scrolling, so touch and the keyboard work as they do anywhere.
import { button, element } from "./dom.js";

// At this scale the smallest text has 9 px. A drawing that does not fit then is panned.
const leastReadable = 0.82;
const step = 1.3;

export function makeZoomable(drawing) {
  const frame = element("div", { class: "frame", tabindex: 0 });
  const whole = element("div", { class: "zoomable" }, frame);
  drawing.replaceWith(whole);
  frame.append(drawing);
  const width = Number(drawing.getAttribute("width"));
  const fitting = () => Math.min(1, frame.clientWidth / width);
  let scale = 1;

  // zoom keeps the middle of the view where it is.
  function zoom(wanted) {
    const middle = [frame.scrollLeft + frame.clientWidth / 2, frame.scrollTop + frame.clientHeight / 2];
    const before = scale;
    scale = Math.min(4, Math.max(fitting(), wanted));
    drawing.style.width = `${Math.floor(scale * width)}px`;
    frame.scrollTo((middle[0] * scale) / before - frame.clientWidth / 2, (middle[1] * scale) / before - frame.clientHeight / 2);
  }

  const control = (text, label, wanted) => Object.assign(button(text, () => zoom(wanted())), { ariaLabel: label, title: label });
  if (fitting() < 1 || whole.closest(".picture")) {
    whole.prepend(element("div", { class: "zoom" },
      control("−", "Zoom out", () => scale / step), control("+", "Zoom in", () => scale * step), control("Fit", "Show the whole width", fitting)));
  }
  zoom(Math.max(leastReadable, fitting()));
  centreOnEnds(frame);
  frame.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(scale * Math.exp(-event.deltaY / 200));
  }, { passive: false });
  frame.addEventListener("pointermove", ({ buttons, pointerType, movementX, movementY }) => {
    if (buttons === 1 && pointerType === "mouse") frame.scrollBy(-movementX, -movementY);
  });
}

function centreOnEnds(frame) {
  const ends = [...frame.querySelectorAll('[font-weight="bold"]')].map((label) => label.getBoundingClientRect());
  const { left, width } = frame.getBoundingClientRect();
  if (ends.length > 0) frame.scrollLeft += (Math.min(...ends.map((end) => end.left)) + Math.max(...ends.map((end) => end.right))) / 2 - left - width / 2;
}

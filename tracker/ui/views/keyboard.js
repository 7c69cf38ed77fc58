// A piano's keys, and over them its curve with each key as found and as left.

/** @import { Key, Piano } from "./types.js" */

import { all, byId, setAttribute, setChildren, setText, signed } from "./dom.js";
import { send } from "./link.js";
import { colours, dot, label, line, rule, surface, ticks } from "./paint.js";

const WHITE_KEYS = 52;
const GUTTER = 28; // as the keyboard's own margin, where all of it fits
const LEAST_CENTS = 12;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number} width
 * @param {number} height
 * @param {Piano} piano
 * @param {HTMLElement} keyboard
 */
function drawCurve(pen, width, height, piano, keyboard) {
  const { keys } = piano;
  const scrolls = !keyboard.offsetWidth || keyboard.offsetWidth > width + 1; // No key lies under its place.
  const values = keys.flatMap(({ target, found, left }) => [target ?? 0, found ?? 0, left ?? 0]);
  const [low, high] = [Math.min(-LEAST_CENTS, ...values), Math.max(LEAST_CENTS, ...values)];
  const [edge, floor] = [GUTTER, height - (scrolls && height > 60 ? 20 : 8)];
  const across = (/** @type {Key} */ key) =>
    edge + ((key.place + 0.5) / WHITE_KEYS) * (width - edge);
  const level = (/** @type {number} */ cents) => 7 + ((high - cents) / (high - low)) * (floor - 7);
  const current = keys.find(({ key }) => key === piano.key.current);
  if (current) {
    const half = Math.max((0.4 * width) / WHITE_KEYS, 3);
    pen.fillStyle = colours.raised;
    pen.fillRect(across(current) - half, 0, 2 * half, height);
  }
  for (const cents of ticks(low, high, height / 28)) {
    rule(pen, signed(cents, 0), level(cents), edge, width);
  }
  const curve = keys.map((key) => (key.target === null ? null : [across(key), level(key.target)]));
  line(pen, curve, colours.muted, 1.5);
  const radius = Math.min(Math.max(width / 220, 1.8), 4);
  for (const key of keys) {
    if (key.found !== null) dot(pen, [across(key), level(key.found)], radius, colours.sharp, false);
    if (key.left !== null) dot(pen, [across(key), level(key.left)], radius + 0.3, colours.tune);
    if (key.labelled && floor < height - 8) {
      label(pen, key.name, [Math.min(across(key), width - 8), height - 6]);
    }
  }
}

/** Scroll to the key that is wanted, or else to the one that was heard. */
function showCurrent() {
  const [current] = [...all("#keyboard .wanted"), ...all("#keyboard .current")];
  const scroller = current?.closest(".scroller");
  if (!scroller) return;
  scroller.scrollTo({ left: current.offsetLeft - scroller.clientWidth / 2, behavior: "smooth" });
}
addEventListener("resize", showCurrent);

/** @param {KeyboardEvent} event */
function moveFocus(event) {
  const keys = all("#keyboard button");
  const step = { ArrowLeft: -1, ArrowRight: 1, PageDown: -12, PageUp: 12 }[event.key];
  if (!step) return;
  keys[keys.indexOf(/** @type {HTMLElement} */ (event.target)) + step]?.focus();
  event.preventDefault();
  event.stopPropagation();
}

/**
 * Take over the keyboard that is on the page, and return the function that shows a piano on it.
 * @param {"done" | "measured"} fills What fills a key in.
 */
export function pianoKeyboard(fills) {
  /** @type {Piano | undefined} */
  let shown;
  const keyboard = byId("keyboard");
  const redraw = surface("curve", (pen, width, height) => {
    if (shown && height >= 24) drawCurve(pen, width, height, shown, keyboard);
  });
  keyboard.onkeydown = moveFocus;
  new ResizeObserver(showCurrent).observe(keyboard);
  return (/** @type {Piano} */ { keys, key }) => {
    const moved = key.current !== shown?.key.current || key.wanted !== shown?.key.wanted;
    shown = { keys, key };
    showKeys(keyboard, shown, fills);
    if (moved) showCurrent();
    redraw();
  };
}

/**
 * @param {HTMLElement} keyboard
 * @param {Piano} piano
 * @param {"done" | "measured"} fills
 */
function showKeys(keyboard, { keys, key }, fills) {
  const reachable = key.current ?? keys[keys.length >> 1].key;
  setChildren(keyboard, keys, ["button", "span", "span"], (button, each) => {
    const current = each.key === key.current;
    const off = each.off === null ? "" : `, ${signed(each.off)} cents from its target`;
    const mark = each.off === null ? "" : each.off < 0 ? "−" : "+";
    button.style.left = `${(100 * each.place) / WHITE_KEYS}%`;
    button.classList.toggle("black", each.black);
    button.classList.toggle("filled", each[fills]);
    button.classList.toggle("current", current);
    button.classList.toggle("wanted", each.key === key.wanted);
    button.tabIndex = each.key === reachable ? 0 : -1;
    button.title = `${each.name}${each[fills] ? `, ${fills}` : ""}${off}`;
    button.onclick = () => send("key", each.key);
    setAttribute(button, "aria-label", button.title);
    setAttribute(button, "aria-pressed", current && key.locked);
    setText(button.children[0], each.labelled ? each.name : "");
    setText(button.children[1], each.key === key.wanted ? "●" : each[fills] ? "✓" : mark);
  });
  setText("progress", `${keys.filter((each) => each[fills]).length} of ${keys.length} ${fills}`);
}

// Canvases that follow their size, the screen's pixels and the theme.

import { byId } from "./dom.js";

const NAMES = /** @type {const} */ ([
  "card",
  "raised",
  "rule",
  "ink",
  "muted",
  "flat",
  "sharp",
  "tune",
  "beating",
  "unsure",
]);
const THEME = "tracker-theme";

export const colours = /** @type {Record<typeof NAMES[number], string>} */ ({});

/** @typedef {(pen: CanvasRenderingContext2D, width: number, height: number) => void} Draw */

/** @type {Set<() => void>} */
const due = new Set();
/** @type {(() => void)[]} */
const redraws = [];

function drawDue() {
  const painters = [...due];
  due.clear();
  for (const paint of painters) paint();
}

/**
 * Returns a function that asks for the canvas to be drawn at the next frame.
 * @param {string} id
 * @param {Draw} draw
 */
export function surface(id, draw) {
  /** @type {HTMLCanvasElement} */
  const canvas = byId(id);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  let [width, height] = [0, 0];

  function paint() {
    if (!width || !height) return;
    const scale = Math.min(devicePixelRatio, 2.5);
    const [across, down] = [Math.round(width * scale), Math.round(height * scale)];
    if (canvas.width !== across || canvas.height !== down) {
      [canvas.width, canvas.height] = [across, down];
    }
    pen.save();
    pen.scale(scale, scale);
    pen.clearRect(0, 0, width, height);
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.lineCap = pen.lineJoin = "round";
    draw(pen, width, height);
    pen.restore();
  }

  function redraw() {
    if (!due.size) requestAnimationFrame(drawDue);
    due.add(paint);
  }

  new ResizeObserver(([{ contentRect }]) => {
    ({ width, height } = contentRect);
    redraw();
  }).observe(canvas);
  redraws.push(redraw);
  return redraw;
}

/**
 * A line through the points, broken at each null.
 * @param {CanvasRenderingContext2D} pen
 * @param {(number[] | null)[]} points
 * @param {string} colour
 */
export function line(pen, points, colour, width = 1) {
  pen.beginPath();
  let down = false;
  for (const point of points) {
    if (point) pen[down ? "lineTo" : "moveTo"](point[0], point[1]);
    down = Boolean(point);
  }
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} point
 * @param {number} radius
 * @param {string} colour
 */
export function dot(pen, [x, y], radius, colour, filled = true) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = 1.3;
  pen[filled ? "fill" : "stroke"]();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number[]} point
 * @param {CanvasTextAlign} align
 */
export function label(pen, text, [x, y], align = "center", colour = colours.muted) {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/**
 * A level line of a grid, from `left` on, with its name before it.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} name
 * @param {number} y
 * @param {number} left
 * @param {number} right
 */
export function rule(pen, name, y, left, right, colour = colours.rule) {
  pen.fillStyle = colour;
  pen.fillRect(left, Math.round(y), right - left, 1);
  label(pen, name, [left - 5, y], "right");
}

/**
 * Round values from `low` to `high`, no more than about `most` of them.
 * @param {number} low
 * @param {number} high
 * @param {number} most
 */
export function ticks(low, high, most) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200].find((each) => (high - low) / each <= most) ?? 500;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

function applyTheme() {
  const wanted = matchMedia("(prefers-color-scheme: light)").matches ? "light" : "dark";
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? wanted;
  const style = getComputedStyle(document.documentElement);
  for (const name of NAMES) colours[name] = style.getPropertyValue(`--${name}`).trim();
  for (const redraw of redraws) redraw();
}

byId("theme").onclick = () => {
  localStorage.setItem(THEME, document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  applyTheme();
};
matchMedia("(prefers-color-scheme: light)").onchange = () => {
  localStorage.removeItem(THEME);
  applyTheme();
};
applyTheme();

// The page of one recording: its picture, which can be zoomed, and a cursor that follows the sound.
// This script is copied into that page, so it can import nothing.

/** @import { Drawing } from "./types.js" */

/** @typedef {{ from: number, span: number, least: number, most: number }} Axis */

const LEFT = 40;
const RIGHT = 44;
const BOTTOM = 20;
const ZOOM_STEP = 2;
const CLICK_PIXELS = 5; // A pointer that moves less than this has clicked, and not dragged.
const NAME_PIXELS = 12; // A name on the axis needs this much height.
const TIME_STEPS = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600,
];
/** The axis names one of these sets of pitch classes. Each is given with its narrowest step. */
const NAMED = [
  { step: 1, classes: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] },
  { step: 2, classes: [0, 2, 4, 7, 9] },
  { step: 5, classes: [0, 7] },
  { step: Number.POSITIVE_INFINITY, classes: [0] },
];

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {Drawing} */
const drawing = JSON.parse(byId("drawing").textContent ?? "");
const sound = /** @type {HTMLAudioElement} */ (byId("sound"));
const canvas = /** @type {HTMLCanvasElement} */ (byId("picture"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const image = new Image();
const pitches = new Uint16Array(
  Uint8Array.from(atob(drawing.pitches), (letter) => letter.charCodeAt(0)).buffer,
);

/** @type {Axis} */
const time = { from: 0, span: 0, least: Math.min(0.1, drawing.seconds), most: drawing.seconds };
/** @type {Axis} */
const pitch = { from: 0, span: 0, least: 3, most: drawing.topKey };
let cursor = 0;
let pending = false;

const width = () => canvas.clientWidth - LEFT - RIGHT;
const height = () => canvas.clientHeight - BOTTOM;
const xOf = (/** @type {number} */ at) => LEFT + (width() * (at - time.from)) / time.span;
const yOf = (/** @type {number} */ key) => height() * (1 - (key - pitch.from) / pitch.span);
const timeAt = (/** @type {number} */ x) => time.from + (time.span * (x - LEFT)) / width();
const keyAt = (/** @type {number} */ y) => pitch.from + pitch.span * (1 - y / height());
const hzOf = (/** @type {number} */ key) => drawing.a4 * 2 ** ((key - 69) / 12);
const signed = (/** @type {number} */ cents) => `${cents < 0 ? "−" : "+"}${Math.abs(cents)}`;

/** @param {number} seconds @param {number} decimals */
function clock(seconds, decimals) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** The fractional MIDI note at a time, or 0 where there is no pitch. @param {number} at */
function pitchAt(at) {
  return (pitches[Math.round(at / drawing.pitchSeconds)] ?? 0) / drawing.stepsAKey;
}

/** @param {Axis} axis @param {number} from */
function moveTo(axis, from) {
  axis.from = Math.max(0, Math.min(from, axis.most - axis.span));
  redraw();
}

/** @param {Axis} axis @param {number} factor @param {number} fixed This stays where it is. */
function zoom(axis, factor, fixed) {
  const share = (fixed - axis.from) / axis.span;
  axis.span = Math.max(axis.least, Math.min(axis.span / factor, axis.most));
  moveTo(axis, fixed - share * axis.span);
}

/** @param {Axis} axis @param {number} value */
function inViewOrMiddle(axis, value) {
  return value >= axis.from && value <= axis.from + axis.span ? value : axis.from + axis.span / 2;
}

const zoomTime = (/** @type {number} */ factor) => zoom(time, factor, inViewOrMiddle(time, cursor));

/** It closes in on the pitch at the cursor, or else on the notes in view. @param {number} factor */
function zoomPitch(factor) {
  const notes = notesInView();
  const mean = notes.reduce((sum, note) => sum + note[2], 0) / notes.length;
  zoom(pitch, factor, inViewOrMiddle(pitch, pitchAt(cursor) || mean));
}

function showAll() {
  const [low, high] = drawing.shownKeys;
  Object.assign(time, { from: 0, span: time.most });
  Object.assign(pitch, { from: low, span: high - low });
  redraw();
}

/** @param {number} at */
function seek(at) {
  cursor = Math.max(0, Math.min(at, time.most));
  sound.currentTime = cursor;
  keepCursorInView();
}

function keepCursorInView() {
  const hidden = cursor < time.from || cursor > time.from + time.span;
  moveTo(time, hidden ? cursor - time.span / 10 : time.from);
}

function notesInView() {
  return drawing.notes.filter(([start, end]) => end > time.from && start < time.from + time.span);
}

function drawSpectrogram() {
  const across = image.naturalWidth / drawing.imageSeconds;
  const up = image.naturalHeight / drawing.topKey;
  const top = (drawing.topKey - pitch.from - pitch.span) * up;
  pen.imageSmoothingQuality = "high";
  const part = /** @type {const} */ ([
    time.from * across,
    top,
    time.span * across,
    pitch.span * up,
  ]);
  pen.drawImage(image, ...part, LEFT, 0, width(), height());
}

/** A white edge keeps a line or a name clear of the greys. @param {() => void} stroke */
function strokeHalo(stroke) {
  pen.save();
  Object.assign(pen, { strokeStyle: "#fffc", lineWidth: 3.5, lineJoin: "round" });
  stroke();
  pen.restore();
}

function drawNotes() {
  pen.fillStyle = pen.strokeStyle = drawing.colours.note;
  pen.textAlign = "left";
  pen.textBaseline = "bottom";
  let freeFrom = 0;
  for (const [start, end, key, cents] of notesInView()) {
    const [left, top] = [xOf(start), yOf(key + 0.5)];
    const box = /** @type {const} */ ([left, top, xOf(end) - left, yOf(key - 0.5) - top]);
    pen.globalAlpha = 0.2;
    pen.fillRect(...box);
    pen.globalAlpha = 1;
    if (box[2] > 2) pen.strokeRect(...box);
    const x = Math.max(left, LEFT + 2);
    if (box[2] > 5 && x >= freeFrom) {
      const name = drawing.names[key] + (box[2] > 50 ? ` ${signed(cents)}` : "");
      strokeHalo(() => pen.strokeText(name, x, top - 1));
      pen.fillText(name, x, top - 1);
      freeFrom = x + pen.measureText(name).width + 3;
    }
  }
}

/** Where many frames share a pixel they are dots, since a line would fill the space between. */
function drawPitch() {
  const first = Math.floor(time.from / drawing.pitchSeconds);
  const count = Math.ceil(time.span / drawing.pitchSeconds) + 2;
  const stride = Math.ceil(count / (20 * width()));
  const joined = count < 10 * width();
  pen.fillStyle = pen.strokeStyle = drawing.colours.pitch;
  pen.lineWidth = 1.6;
  pen.beginPath();
  let last = 0;
  for (let index = first; index < first + count; index += stride) {
    const key = pitchAt(index * drawing.pitchSeconds);
    const [x, y] = [xOf(index * drawing.pitchSeconds), yOf(key)];
    if (key && joined && Math.abs(key - last) <= drawing.leapKeys) pen.lineTo(x, y);
    else if (key) {
      pen.fillRect(x - 0.8, y - 0.8, 1.6, 1.6);
      pen.moveTo(x, y);
    }
    last = key;
  }
  strokeHalo(() => pen.stroke());
  pen.stroke();
}

function drawAxes() {
  const named = NAMED.find(({ step }) => (step * height()) / pitch.span >= NAME_PIXELS);
  pen.textBaseline = "middle";
  for (let key = Math.ceil(pitch.from); key < pitch.from + pitch.span; key++) {
    if (!named?.classes.includes(key % 12) || yOf(key) < NAME_PIXELS / 2) continue;
    pen.fillStyle = `${drawing.colours.note}22`;
    pen.fillRect(LEFT, yOf(key), width(), 1);
    pen.fillStyle = "#1c2530";
    pen.textAlign = "right";
    pen.fillText(drawing.names[key], LEFT - 5, yOf(key));
    pen.textAlign = "left";
    pen.fillText(hzOf(key).toFixed(0), LEFT + width() + 5, yOf(key));
  }
  pen.fillStyle = "#1c2530";
  pen.textAlign = "right";
  pen.fillText("Hz", canvas.clientWidth - 2, height() + BOTTOM / 2 + 2);
  pen.textAlign = "center";
  const step = TIME_STEPS.find((each) => (each * width()) / time.span > 80) ?? time.span / 4;
  for (let n = Math.ceil(time.from / step); n * step <= time.from + time.span; n++) {
    pen.fillRect(xOf(n * step), height(), 1, 4);
    pen.fillText(clock(n * step, step < 1 ? 2 : 0), xOf(n * step), height() + BOTTOM / 2 + 2);
  }
}

function showReading() {
  const key = pitchAt(cursor);
  const cents = signed(Math.round(100 * (key - Math.round(key))));
  const heard = `${drawing.names[Math.round(key)]} ${cents} cents · ${hzOf(key).toFixed(1)} Hz`;
  byId("reading").textContent = `${clock(cursor, 2)} · ${key ? heard : "no pitch"}`;
}

function draw() {
  pending = false;
  if (!sound.paused) {
    cursor = sound.currentTime;
    keepCursorInView(); // This also asks for the next picture.
  }
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.save();
  pen.rect(LEFT, 0, width(), height());
  pen.clip();
  if (image.naturalWidth) drawSpectrogram();
  pen.font = "bold 12px system-ui, sans-serif";
  drawNotes();
  drawPitch();
  pen.fillStyle = "#000";
  pen.fillRect(xOf(cursor) - 1, 0, 2, height());
  pen.restore();
  drawAxes();
  showReading();
}

function redraw() {
  if (!pending) requestAnimationFrame(draw);
  pending = true;
}

/** @type {Map<number, { x: number, y: number }>} */
const pointers = new Map();
let travelled = 0;

/** One pointer drags the picture, and two pinch it. @param {PointerEvent} event */
function drag(event) {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const now = { x: event.offsetX, y: event.offsetY };
  const other = [...pointers.values()].find((each) => each !== last);
  pointers.set(event.pointerId, now);
  travelled += Math.hypot(now.x - last.x, now.y - last.y);
  if (other) {
    const apart = (/** @type {typeof now} */ it) => Math.hypot(it.x - other.x, it.y - other.y) + 1;
    const upright = Math.abs(now.y - other.y) > Math.abs(now.x - other.x);
    const fixed = upright ? keyAt(other.y) : timeAt(other.x);
    zoom(upright ? pitch : time, apart(now) / apart(last), fixed);
  } else {
    moveTo(time, time.from + timeAt(last.x) - timeAt(now.x));
    moveTo(pitch, pitch.from + keyAt(last.y) - keyAt(now.y));
  }
}

/** @param {WheelEvent} event */
function turnWheel(event) {
  event.preventDefault();
  const closer = (/** @type {number} */ pixels) => Math.exp(-pixels / 300);
  // With Shift, some systems report a turn of the wheel as a sideways one.
  if (event.shiftKey) zoom(pitch, closer(event.deltaY + event.deltaX), keyAt(event.offsetY));
  else {
    zoom(time, closer(event.deltaY), timeAt(event.offsetX));
    moveTo(time, timeAt(LEFT + event.deltaX));
  }
}

/** @type {Record<string, () => void>} */
const KEYS = {
  " ": () => (sound.paused ? sound.play() : sound.pause()),
  "+": () => zoomTime(ZOOM_STEP),
  "=": () => zoomTime(ZOOM_STEP),
  "-": () => zoomTime(1 / ZOOM_STEP),
  0: showAll,
  ArrowLeft: () => seek(cursor - time.span / 50),
  ArrowRight: () => seek(cursor + time.span / 50),
  ArrowUp: () => moveTo(pitch, pitch.from + pitch.span / 10),
  ArrowDown: () => moveTo(pitch, pitch.from - pitch.span / 10),
};

document.addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target instanceof HTMLButtonElement;
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  if (!KEYS[event.key] || modified || pressesButton || event.target === sound) return;
  event.preventDefault();
  KEYS[event.key]();
});
canvas.addEventListener("pointerdown", (event) => {
  canvas.setPointerCapture(event.pointerId);
  travelled = pointers.size ? CLICK_PIXELS : 0;
  pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
});
canvas.addEventListener("pointermove", drag);
canvas.addEventListener("pointerup", (event) => {
  if (pointers.delete(event.pointerId) && travelled < CLICK_PIXELS) seek(timeAt(event.offsetX));
});
canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
canvas.addEventListener("wheel", turnWheel, { passive: false });
byId("time-in").addEventListener("click", () => zoomTime(ZOOM_STEP));
byId("time-out").addEventListener("click", () => zoomTime(1 / ZOOM_STEP));
byId("pitch-in").addEventListener("click", () => zoomPitch(ZOOM_STEP));
byId("pitch-out").addEventListener("click", () => zoomPitch(1 / ZOOM_STEP));
byId("whole").addEventListener("click", showAll);
sound.addEventListener("play", redraw);
sound.addEventListener("timeupdate", () => {
  if (sound.ended && cursor > sound.duration) return; // The cursor is past what the page can play.
  cursor = sound.currentTime;
  keepCursorInView();
});
new ResizeObserver(redraw).observe(canvas);
image.addEventListener("load", redraw);
image.src = drawing.image;
showAll();

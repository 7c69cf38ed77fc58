// The roll of practice: the pitch over time against the lines of the scale, with each note on it.

/** @import { Practice, Sheet, SungNote } from "./types.js" */

import { signed } from "./dom.js";
import { colours, label, line, rule } from "./paint.js";

const GUTTER = 38;
const PIXELS_A_SECOND = 70;
const LEAST_SECONDS = 5; // On a narrow screen the roll is squeezed, to show this much.
const LEAST_CENTS = 700;
const MARGIN_CENTS = 70;
const MARGIN_PIXELS = 22; // This much more is left above and below, for the figures.
const LEAP_CENTS = 250; // The line is broken where the pitch leaps further.
const EASING = 0.15;
const NAME_PIXELS = 13;

let shown = { low: 5600, high: 6900 };

/** @param {number} width */
export const secondsAcross = (width) => Math.max((width - GUTTER) / PIXELS_A_SECOND, LEAST_SECONDS);

/**
 * Ease the view towards these notes, and return whether it has arrived.
 * @param {SungNote[]} notes
 */
function frame(notes) {
  const lasting = notes.filter(({ start, end }) => end - start > 0.12).map(({ target }) => target);
  if (!lasting.length) return true;
  const [low, high] = [Math.min(...lasting), Math.max(...lasting)];
  const margin = Math.max((LEAST_CENTS - high + low) / 2, MARGIN_CENTS);
  const [down, up] = [low - margin - shown.low, high + margin - shown.high];
  shown = { low: shown.low + EASING * down, high: shown.high + EASING * up };
  return Math.abs(down) + Math.abs(up) < 2;
}

/**
 * The points of the pitch, with null wherever its line is broken.
 * @param {Sheet[]} sheets
 * @param {number} step
 */
function points(sheets, step) {
  let last = 0;
  return sheets.flatMap(({ start, pitches }) =>
    pitches.flatMap((pitch, at) => {
      const leapt = Math.abs(pitch - last) > LEAP_CENTS;
      last = pitch;
      return [...(leapt ? [null] : []), pitch ? [start + at * step, pitch] : null];
    }),
  );
}

/**
 * Draw the seconds up to `end`, and return whether the view has come to rest.
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} size
 * @param {Practice} state
 * @param {number} end
 */
export function drawRoll(pen, [width, height], state, end) {
  const [seconds, step] = [secondsAcross(width), state.roll.step_seconds];
  const start = end - seconds;
  const sheets = Object.entries(state)
    .flatMap(([name, sheet]) => (name.startsWith("sheet") ? [/** @type {Sheet} */ (sheet)] : []))
    .filter((sheet) => sheet.start + sheet.pitches.length * step >= start)
    .sort((a, b) => a.start - b.start);
  const notes = [...sheets.flatMap((sheet) => sheet.notes), state.live.note ?? []]
    .flat()
    .filter((note) => note.end > start && note.start < end);
  const atRest = frame(notes);
  const across = (/** @type {number} */ time) =>
    GUTTER + ((time - start) / seconds) * (width - GUTTER - 4);
  const level = (/** @type {number} */ pitch) =>
    MARGIN_PIXELS +
    ((height - 2 * MARGIN_PIXELS) * (shown.high - pitch)) / (shown.high - shown.low);

  pen.font = "13px system-ui, sans-serif";
  let namedAt = height + NAME_PIXELS / 2;
  const roomy = level(0) - level(100) >= NAME_PIXELS;
  for (const [pitch, name] of state.roll.lines) {
    const [y, natural] = [level(pitch), !/[♯♭]/.test(name)];
    if (y < NAME_PIXELS / 2 || y > height) continue;
    const named = (natural || roomy) && namedAt - y >= NAME_PIXELS;
    namedAt = named ? y : namedAt;
    rule(pen, named ? name : "", y, GUTTER, width, natural ? `${colours.muted}66` : colours.rule);
  }
  pen.beginPath();
  pen.rect(GUTTER, 0, width, height);
  pen.clip();
  for (const note of notes) {
    pen.fillStyle = `${colourOf(note)}88`;
    const left = across(note.start);
    pen.fillRect(left, level(note.target + note.cents) - 4, across(note.end) - left, 8);
  }
  const seen = points(
    sheets.filter((sheet) => sheet.start < end),
    step,
  );
  line(
    pen,
    seen.map((point) => point && [across(point[0]), level(point[1])]),
    colours.ink,
    2,
  );
  for (const note of notes) {
    const [left, right] = [Math.max(across(note.start), GUTTER), Math.min(across(note.end), width)];
    const [x, swing] = [(left + right) / 2, note.vibrato?.[0] ?? 0];
    const centre = note.target + note.cents;
    pen.font = `bold ${width > 600 ? 18 : 15}px system-ui, sans-serif`;
    if (right - left > 18)
      label(pen, signed(note.cents, 0), [x, level(centre + swing) - 15], "center", colourOf(note));
    pen.font = "12px system-ui, sans-serif";
    if (note.vibrato && right - left > 56) {
      label(pen, `±${swing} at ${note.vibrato[1].toFixed(1)} Hz`, [x, level(centre - swing) + 14]);
    }
  }
  return atRest;
}

/** @param {SungNote} note */
function colourOf({ cue }) {
  return cue === "flat" ? colours.flat : cue === "sharp" ? colours.sharp : colours.tune;
}

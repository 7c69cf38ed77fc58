// The peaks' page: the spectrum now, and the peaks' tracks and the pitch over time.

/** @import { Frame, Peaks } from "./types.js" */

import { showSwitch } from "./controls.js";
import { setRows, setText, showPitch, signed } from "./dom.js";
import { showAs } from "./link.js";
import { colours, dot, label, line, rule, surface, ticks } from "./paint.js";

const SECONDS = 8;
const LOWEST_DB = -110;
const GUTTER = 36;
const LEAST_RATIO = 1.5; // between the top and the bottom of the grid of notes
const SHADES = [-60, -40, 0]; // dB: the tops of the three strengths in which tracks are drawn
const FIGURES_MS = 120;

/** @type {Peaks | undefined} */
let state;
/** @type {Frame[]} */
let frames = [];
let shown = { low: 100, high: 400 };
let figuresAt = 0;

/**
 * From 0 to 1, evenly in pitch.
 * @param {number} hz
 * @param {{low: number, high: number}} span
 */
const share = (hz, { low, high }) => Math.log(hz / low) / Math.log(high / low);

/**
 * @param {number} time
 * @param {number} width
 */
const when = (time, width) =>
  width - 3 - (((frames.at(-1)?.time ?? 0) - time) / SECONDS) * (width - 3 - GUTTER);

const redrawSpectrum = surface("spectrum", (pen, width, height) => {
  if (!state?.live) return;
  const { setup, live } = state;
  const floor = height - 18;
  const across = (/** @type {number} */ part) => GUTTER + part * (width - GUTTER);
  const level = (/** @type {number} */ db) => 12 + Math.min(db / LOWEST_DB, 1) * (floor - 12);
  for (const db of ticks(LOWEST_DB, 0, height / 30)) {
    rule(pen, db ? `−${-db}` : "0 dB", level(db), GUTTER, width, colours.raised);
  }
  for (const hz of [50, 100, 200, 500, 1000, 2000, 5000].filter((each) => each < setup.high)) {
    label(pen, hz < 1000 ? `${hz}` : `${hz / 1000}k`, [across(share(hz, setup)), height - 6]);
  }
  const count = live.tenths_db.length;
  const points = live.tenths_db.map((db, at) => [across((at + 0.5) / count), level(db / 10)]);
  line(pen, points, colours.flat);
  pen.lineTo(width, floor);
  pen.lineTo(GUTTER, floor);
  pen.fillStyle = `${colours.flat}28`;
  pen.fill();
  const peaks = live.peaks
    .filter(([, hz]) => hz > setup.low && hz < setup.high)
    .map(([, hz, db]) => ({ hz, x: across(share(hz, setup)), y: level(db), named: false }));
  for (const peak of peaks) {
    const { hz, x, y } = peak;
    dot(pen, [x, y], 3, colours.tune);
    const near = peaks.filter((other) => other !== peak && other.y < y + 6);
    peak.named =
      x < width - 22 && near.every((other) => Math.abs(other.x - x) > (other.named ? 42 : 24));
    if (peak.named) label(pen, hz.toFixed(1), [x, y - 11], "center", colours.ink);
  }
});

/**
 * Broken where the pitch is lost or leaps.
 * @param {(hz: number) => number} level
 * @param {number} width
 */
function pitchLine(level, width) {
  return frames.flatMap(({ time, f0 }, at) => {
    const point = f0 ? [when(time, width), level(f0)] : null;
    const leapt = f0 && Math.abs(Math.log(f0 / (frames[at - 1]?.f0 ?? f0))) > 0.1;
    return leapt ? [null, point] : [point];
  });
}

/**
 * A line for each track, in a path for each of the shades. It breaks where its track sleeps.
 * @param {(hz: number) => number} level
 * @param {number} width
 */
function trackPaths(level, width) {
  const paths = SHADES.map(() => new Path2D());
  /** @type {Map<number, {x: number, y: number, shade: number, at: number, drawn: number[]}>} */
  const ends = new Map();
  /** @param {{x: number, y: number, shade: number, drawn: number[]}} end */
  const draw = (end) => {
    paths[end.shade].moveTo(end.drawn[0], end.drawn[1]);
    paths[end.shade].lineTo(end.x, end.y);
    end.drawn = [end.x, end.y];
  };
  frames.forEach(({ time, peaks }, at) => {
    const x = when(time, width);
    for (const [id, hz, db] of peaks) {
      const [y, shade] = [level(hz), SHADES.findIndex((top) => db <= top || !top)];
      const end = ends.get(id);
      // A level stretch is drawn as one piece, which is several times quicker.
      const goesOn = end && end.at === at - 1;
      if (end && (!goesOn || shade !== end.shade || Math.abs(y - end.drawn[1]) > 0.5)) draw(end);
      const drawn = goesOn ? end.drawn : [x - 1, y];
      ends.set(id, { x, y, shade, at, drawn });
    }
  });
  ends.forEach(draw);
  return paths;
}

const redrawTracks = surface("tracks", (pen, width, height) => {
  if (!state) return;
  const { setup } = state;
  const level = (/** @type {number} */ hz) => height * (1 - share(hz, setup));
  const octaves = setup.grid.filter(({ octave }) => octave);
  for (const { name, hz } of octaves.filter((_, at) => height > 130 || at % 2)) {
    if (level(hz) < height - 5) rule(pen, name, level(hz), GUTTER, width, colours.raised);
  }
  const paths = trackPaths(level, width);
  pen.lineWidth = 1.5;
  paths.forEach((path, shade) => {
    pen.strokeStyle = `${colours.ink}${["38", "78", "d0"][shade]}`;
    pen.stroke(path);
  });
  line(pen, pitchLine(level, width), colours.tune, 3);
});

const redrawMelody = surface("melody", (pen, width, height) => {
  if (!state) return;
  const level = (/** @type {number} */ hz) => height * (1 - share(hz, shown));
  const notes = state.setup.grid.filter(({ hz }) => level(hz) > 5 && level(hz) < height - 5);
  const now = state.live?.note;
  const named = notes.filter(({ name }) => name === now).map(({ hz }) => level(hz));
  for (const { name, hz } of notes) {
    const [y, natural] = [level(hz), !/[♯♭]/.test(name)];
    const room = natural && named.every((other) => Math.abs(other - y) > 12);
    if (room) named.push(y);
    const colour = name === now ? colours.muted : natural ? colours.rule : colours.card;
    rule(pen, room || name === now ? name : "", y, GUTTER, width, colour);
  }
  line(pen, pitchLine(level, width), colours.tune, 3);
});

/** Ease the grid of notes towards the pitches that are on it. */
function frameThePitch() {
  const pitches = frames.flatMap(({ f0 }) => f0 ?? []).sort((a, b) => a - b);
  if (!pitches.length) return;
  const stray = Math.floor(pitches.length / 50);
  const [low, high] = [pitches[stray], pitches[pitches.length - 1 - stray]];
  const margin = Math.max(Math.sqrt((LEAST_RATIO * low) / high), 1.1);
  shown = {
    low: shown.low * (low / margin / shown.low) ** 0.15,
    high: shown.high * ((high * margin) / shown.high) ** 0.15,
  };
}

/** @param {NonNullable<Peaks["live"]>} live */
function showFigures(live) {
  figuresAt = performance.now();
  showPitch(live);
  setText("window", `${live.window} ${live.window_ms} ms`);
  setText("padding", `${(live.fft_size / live.window_size).toFixed(2)}× · ${live.fft_size}`);
}

/** @param {NonNullable<Peaks["partials"]>} partials */
function showPartials(partials) {
  const rows = partials.map(({ f0, note, cents, db, ratio }) => [
    f0?.toFixed(2) ?? "",
    note ?? "",
    signed(cents),
    signed(db),
    ratio?.toFixed(3) ?? "–",
  ]);
  setRows("lines", rows);
}

showAs("peaks", (/** @type {Peaks} */ received, changed) => {
  state = received;
  showSwitch("hold", state.held);
  if (changed.view) frames = [];
  if (changed.partials) showPartials(changed.partials);
  if (changed.held && state.live) showFigures(state.live);
  const [first, last] = [changed.frames?.[0], changed.frames?.at(-1)];
  if (!state.live || !first || !last) return;
  frames = frames.filter(({ time }) => time < first.time && time > last.time - SECONDS);
  frames.push(...(changed.frames ?? []));
  frameThePitch();
  if (performance.now() - figuresAt > FIGURES_MS) showFigures(state.live);
  redrawSpectrum();
  redrawTracks();
  redrawMelody();
});

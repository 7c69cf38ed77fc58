// The strobe, the needle and the trace. They move on at the screen's rate between readings.

/** @import { Band, Live } from "./types.js" */

import { signed } from "./dom.js";
import { colours, dot, label, line, rule, surface } from "./paint.js";

const RANGE_CENTS = 50;
const FINE_CENTS = 4; // the scale is linear within this, and logarithmic beyond
const TRACE_SECONDS = 6;
const STRIPES = [12, 16, 20, 24, 28, 32]; // on each ring; a turn of its phase moves it by one
const HOLE = 0.64; // of the disc's radius
const BLUR_TURNS = 22; // a second: faster stripes would seem to turn back, so they blur
const SETTLE_SECONDS = 0.06;
const COAST_SECONDS = 0.25; // with no reading for longer, everything stops

/** @type {Live | undefined} */
let live;
let tolerance = 1;
let moving = false;
let receivedAt = 0;
let drawnAt = 0;
let needleCents = 0;
const rings = STRIPES.map(() => ({ turns: 0, brightness: 0 }));
/** @type {[number, number | null][]} */
let history = [];

/**
 * From -1 to 1.
 * @param {number} cents
 */
export function deflection(cents) {
  const share = Math.asinh(cents / FINE_CENTS) / Math.asinh(RANGE_CENTS / FINE_CENTS);
  return Math.max(-1, Math.min(share, 1));
}

function colour() {
  if (!live?.cue || !live.sounding) return colours.muted;
  return colours[live.cue === "in tune" ? "tune" : live.cue];
}

/**
 * Turn a ring at its measured speed, and draw it towards its measured phase.
 * @param {typeof rings[number]} ring
 * @param {Band} band
 * @param {number} step Seconds since the last frame.
 * @param {number} since And since the reading.
 */
function turn(ring, band, step, since) {
  const share = -Math.expm1(-step / SETTLE_SECONDS);
  ring.brightness += share * (band.brightness - ring.brightness);
  if (!moving) return;
  ring.turns += band.speed * step;
  const error = band.turns + band.speed * since - ring.turns;
  ring.turns = (ring.turns + share * (error - Math.round(error))) % 1;
}

const redrawStrobe = surface("strobe", (pen, width, height) => {
  const radius = Math.min(width, height) / 2 - 2;
  const count = live?.bands.length ?? 4;
  const pitch = (radius * (1 - HOLE)) / Math.max(count, 2);
  pen.translate(width / 2, height / 2);
  pen.lineCap = "butt";
  pen.lineWidth = 0.86 * pitch;
  rings.slice(0, count).forEach(({ turns, brightness }, index) => {
    const middle = HOLE * radius + (index + 0.5) * pitch;
    const angle = (2 * Math.PI) / STRIPES[index];
    const blur = Math.min((Math.abs(live?.bands[index].speed ?? 0) / BLUR_TURNS) ** 2, 1);
    for (const half of [0, 0.5]) {
      const lit = brightness ** 1.5 * (half ? blur / 2 : 1 - blur / 2);
      pen.beginPath();
      for (let stripe = 0; stripe < STRIPES[index]; stripe++) {
        const start = (stripe + half + turns) * angle;
        pen.moveTo(middle * Math.cos(start), middle * Math.sin(start));
        pen.arc(0, 0, middle, start, start + angle / 2);
      }
      const base = half ? colours.card : colours.raised;
      pen.strokeStyle = mix(base, colour(), lit);
      pen.stroke();
    }
  });
});

/**
 * @param {string} from Both as #rrggbb.
 * @param {string} to
 * @param {number} share
 */
function mix(from, to, share) {
  const channels = [1, 3, 5].map((at) => {
    const [a, b] = [from, to].map((each) => Number.parseInt(each.slice(at, at + 2), 16));
    return Math.round(a + share * (b - a));
  });
  return `rgb(${channels})`;
}

const redrawNeedle = surface("needle", (pen, width, height) => {
  const [y, tall] = [(height - 12) / 2, (height - 22) / 2];
  const place = (/** @type {number} */ cents) => width / 2 + (width / 2 - 14) * deflection(cents);
  pen.fillStyle = mix(colours.card, colours.tune, 0.2);
  pen.fillRect(place(-tolerance), y - tall * 0.7, place(tolerance) - place(-tolerance), 1.4 * tall);
  for (const size of [0, 1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 40, 50]) {
    const named = [0, 5, 10, 25, 50].includes(size) || (size === 2 && width > 420);
    for (const cents of [-size, size]) {
      const reach = tall * (size ? (named ? 0.45 : 0.22) : 0.7);
      pen.fillStyle = size ? colours.muted : colours.ink;
      pen.fillRect(place(cents) - 0.5, y - reach, 1, 2 * reach);
      if (named) label(pen, signed(cents, 0), [place(cents), height - 7]);
    }
  }
  if (!live?.note) return;
  const x = place(needleCents);
  const [low, high] = [-1, 1].map((side) =>
    place(needleCents + side * (live?.uncertainty_cents ?? 0)),
  );
  pen.fillStyle = colour();
  pen.globalAlpha = 0.35;
  pen.fillRect(low, y - tall * 0.5, high - low, tall);
  pen.globalAlpha = 1;
  pen.fillRect(width / 2, y - 1.5, x - width / 2, 3);
  const several = live.lines.length > 1;
  pen.beginPath();
  pen.roundRect(x - (several ? 1.5 : 3.5), y - tall, several ? 3 : 7, 2 * tall, 4);
  pen.fill();
  for (const { cents } of several ? live.lines : []) {
    dot(pen, [place(cents), y], 8, colours.card);
    dot(pen, [place(cents), y], 6, colour());
  }
});

const redrawTrace = surface("trace", (pen, width, height) => {
  const level = (/** @type {number} */ cents) => height / 2 - (height / 2 - 8) * deflection(cents);
  for (const cents of height > 110 ? [-50, -10, 0, 10, 50] : [-50, 0, 50]) {
    rule(pen, signed(cents, 0), level(cents), 30, width, cents ? colours.raised : colours.muted);
  }
  const now = history.at(-1)?.[0] ?? 0;
  const points = history.map(([time, cents]) =>
    cents === null
      ? null
      : [width - 3 - ((now - time) / TRACE_SECONDS) * (width - 33), level(cents)],
  );
  line(pen, points, colours.ink, 2);
});

function animate() {
  const now = performance.now() / 1000;
  const step = Math.min(now - drawnAt, 0.1);
  drawnAt = now;
  if (live && now - receivedAt < COAST_SECONDS) {
    for (const [index, band] of live.bands.entries())
      turn(rings[index], band, step, now - receivedAt);
    needleCents += -Math.expm1(-step / SETTLE_SECONDS) * ((live.cents ?? 0) - needleCents);
    redrawStrobe();
    redrawNeedle();
  }
  requestAnimationFrame(animate);
}
requestAnimationFrame(animate);

/**
 * @param {Live} reading
 * @param {number} within The cents that count as in tune.
 * @param {boolean} held
 */
export function showGauges(reading, within, held) {
  if (reading.note !== live?.note) {
    needleCents = reading.cents ?? 0;
    history.push([live?.time ?? 0, null]);
  }
  [live, tolerance, receivedAt] = [reading, within, performance.now() / 1000];
  moving = reading.sounding && !held;
  if (held) return;
  history = history.filter(([time]) => time < reading.time && time > reading.time - TRACE_SECONDS);
  history.push([reading.time, reading.trace_cents]);
  redrawTrace();
}

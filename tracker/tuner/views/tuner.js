// The tuner's page, for strings, a strum or a piano.

/** @import { Live, StringState, Tuner } from "./types.js" */

import { CUES, showChoice, showScale, showSwitch, speak } from "./controls.js";
import { all, byId, setAttribute, setChildren, setText, showLevel, signed } from "./dom.js";
import { deflection, showGauges } from "./gauges.js";
import { pianoKeyboard } from "./keyboard.js";
import { send, showAs } from "./link.js";

const CHOICES = /** @type {const} */ (["instrument", "follow", "damping"]);
const FIGURES_MS = 90; // figures that change faster cannot be read

let figuresAt = 0;

/** @param {Tuner["setup"]} setup */
function showSetup(setup) {
  for (const name of CHOICES) showChoice(name, setup[name]);
  showScale(setup);
  setText(all('[data-do="lock"] span')[0], setup.locked ?? "Lock");
  document.body.classList.toggle("strum", setup.switches.strum);
}

/**
 * @param {Live} live
 * @param {boolean} raising
 */
function remark(live, raising) {
  const parts = [];
  if (raising && live.note) {
    parts.push(`Overpull ${signed(live.overpull_cents)} ¢${live.capped ? ", at its cap" : ""}`);
  }
  if (live.lines.length > 1) {
    const lines = live.lines.map(({ cents }) => signed(cents)).join(", ");
    parts.push(`Lines ${lines}`, `${live.beat_hz?.toFixed(2)} beats/s`);
  }
  if (live.vibrato_hz) {
    parts.push(`Vibrato ±${live.vibrato_cents?.toFixed(0)} ¢ at ${live.vibrato_hz.toFixed(1)} Hz`);
  }
  return parts.join(" · ");
}

/**
 * @param {Live} live
 * @param {boolean} raising
 */
function showFigures(live, raising) {
  const [, letter = "", sign = "", octave = ""] = /^(.)([♯♭]?)(.*)$/.exec(live.note ?? "") ?? [];
  const aim = live.by_ear ? "by ear" : live.degree ? `degree ${live.degree}:` : "target";
  for (const id of ["disc", "readout"]) {
    setAttribute(byId(id), "data-cue", live.cue);
    byId(id).classList.toggle("faded", !live.sounding);
  }
  setText("letter", letter);
  setText("sign", sign);
  setText("octave", octave);
  setText("cue", live.cue ? CUES[live.cue] : "");
  setText("cents", signed(live.cents, Math.abs(live.cents ?? 0) < 100 ? 1 : 0));
  const within = live.uncertainty_cents;
  setText("within", within === null ? "" : `± ${(Math.ceil(10 * within) / 10).toFixed(1)}`);
  setText("hz", live.f0 ? `${live.f0.toFixed(2)} Hz` : "");
  setText("target", live.target_hz ? `${aim} ${live.target_hz.toFixed(2)}` : "");
  setText("remark", remark(live, raising));
  setChildren(byId("bands"), live.bands, ["li", "span", "output"], (item, band) => {
    setText(item.children[0], `${band.listened ? "▸" : ""}${band.number}×`);
    setText(item.children[1], signed(band.cents));
  });
  showSwitch("ear", live.by_ear);
  showLevel(live.level_db);
}

/** @param {StringState[]} strings */
function showStrings(strings) {
  const heard = strings.some(({ cue }) => cue);
  setChildren(byId("strings"), strings, ["button", "b", "span", "output"], (button, each) => {
    const [name, scale, figure] = button.children;
    const mark = scale.querySelector("i") ?? scale.appendChild(document.createElement("i"));
    const unsure = heard ? "pluck it alone" : "strum";
    button.dataset.keys = each.number <= 10 ? `${each.number % 10}` : "";
    setAttribute(name, "data-number", `${each.number}`);
    button.onclick = () => send("string", each.number);
    button.classList.toggle("done", each.done);
    button.classList.toggle("current", each.current);
    setAttribute(button, "aria-pressed", each.locked);
    setAttribute(button, "data-cue", each.cue);
    scale.className = "scale";
    mark.style.left = `${50 + 50 * deflection(each.cents ?? 0)}%`;
    const [low, high] = [-1, 1].map((side) =>
      deflection((each.cents ?? 0) + side * (each.uncertainty_cents ?? 0)),
    );
    const { style } = /** @type {HTMLElement} */ (scale);
    style.setProperty("--low", `${50 + 50 * low}%`);
    style.setProperty("--high", `${50 + 50 * high}%`);
    setText(name, each.name);
    setText(figure, each.cue ? `${signed(each.cents)} ${each.cue}` : unsure);
  });
}

const showKeyboard = pianoKeyboard("done");

showAs("tuner", (/** @type {Tuner} */ { setup, live, strings, keys, key }, changed) => {
  document.body.classList.toggle("piano", Boolean(keys));
  if (changed.setup) showSetup(setup);
  if (changed.strings) showStrings(strings);
  if (keys && key && (changed.keys || changed.key)) {
    showKeyboard({ keys, key });
    showSwitch("done", Boolean(keys.find((each) => each.key === key.current)?.done));
  }
  speak(live.sounding ? live.note : null, live.cue);
  showGauges(live, setup.tolerance, setup.switches.hold);
  const news = changed.setup || live.cue !== byId("disc").getAttribute("data-cue");
  if (news || performance.now() - figuresAt > FIGURES_MS) {
    figuresAt = performance.now();
    showFigures(live, setup.switches.raise);
  }
});

// The survey's page: each key as it is measured.

/** @import { Survey } from "./types.js" */

import { all, byId, setAttribute, setText, showLevel, signed } from "./dom.js";
import { pianoKeyboard } from "./keyboard.js";
import { send, showAs } from "./link.js";
import { colours, dot, label, rule, surface, ticks } from "./paint.js";

/** @type {[number, number, boolean][]} */
let partials = [];

const redraw = surface("partials", (pen, width, height) => {
  const most = Math.max(6, ...partials.map(([number]) => number));
  const heights = partials.map(([, cents]) => cents);
  const [low, high] = [Math.min(0, ...heights), Math.max(10, ...heights)];
  const across = (/** @type {number} */ number) => 44 + ((number - 1) / (most - 1)) * (width - 54);
  const level = (/** @type {number} */ cents) =>
    7 + ((high - cents) / (high - low)) * (height - 28);
  for (const cents of ticks(low, high, height / 34)) rule(pen, `${cents}`, level(cents), 32, width);
  for (const number of ticks(1, most, width / 40)) {
    label(pen, `${number}`, [across(number), height - 6]);
  }
  for (const [number, cents, used] of partials) {
    dot(pen, [across(number), level(cents)], 3.5, used ? colours.ink : colours.muted, used);
  }
});

/** @param {Survey["survey"]} survey */
function showSurvey({ note, expected, wanted, enough, found_a4, found_cents }) {
  const pitch = found_a4 && `The piano is at A4 = ${found_a4} Hz, ${signed(found_cents, 0)} cents.`;
  const spread = note?.spread ?? null;
  setText("name", note?.name ?? "–");
  setText("hz", note ? `${note.hz.toFixed(2)} Hz` : "–");
  setText("cents", signed(note?.cents ?? null));
  setText("stiffness", note?.stiffness ?? "–");
  setText("spread", spread === null ? "–" : spread ? `${spread.toFixed(1)} ¢ apart` : "one line");
  const more = wanted ? `Enough · or add ${wanted}` : "That is enough";
  setText("order", expected || !enough ? `Strike ${expected ?? wanted ?? "a key"}` : more);
  byId("survey-next").classList.toggle("go", enough);
  const first = "Hold it for three seconds. On a piano that is far off, first tap that key below.";
  setText(
    "remark",
    expected ? `Strike ${expected} and hold it for three seconds.` : pitch || first,
  );
  partials = note?.partials ?? [];
  redraw();
}

const showKeyboard = pianoKeyboard("measured");

showAs("survey", (/** @type {Survey} */ state, changed) => {
  const [again] = all('[data-do="measure"]');
  again.onclick = () => state.key.current !== null && send("key", state.key.current);
  setAttribute(again, "aria-pressed", state.key.locked);
  showLevel(state.level_db);
  if (changed.survey) showSurvey(state.survey);
  if (changed.keys || changed.key) showKeyboard(state);
});

// How flat the piano is, and the offer of a pitch raise.

/** @import { Plan } from "./types.js" */

import { showScale } from "./controls.js";
import { byId, setText } from "./dom.js";
import { pianoKeyboard } from "./keyboard.js";
import { showAs } from "./link.js";

const showKeyboard = pianoKeyboard("measured");

/** @param {Plan["pitch"]} pitch @param {number} keys */
function showVerdict({ found_a4, cents, needs_raise, raised, tuned }, keys) {
  const off = `${Math.abs(cents ?? 0)} ${Math.abs(cents ?? 0) === 1 ? "cent" : "cents"}`;
  const verdict = cents ? `${off} ${cents < 0 ? "flat" : "sharp"}` : "at pitch";
  const lowers = (cents ?? 0) > 0;
  const needed = `A fine tuning would not hold, so make a rough pass first.`;
  const begun = `Since then, ${raised} of ${keys} keys have had a rough pass and ${tuned} a fine one.`;
  const advice = raised + tuned ? begun : needs_raise ? needed : "It needs no pitch raise.";
  const isPast = tuned > 0 || raised === keys;
  setText("verdict", found_a4 ? `${raised + tuned ? "Found " : ""}${verdict}` : "Not surveyed yet");
  setText("found", found_a4 ? `It was found at A4 = ${found_a4} Hz. ${advice}` : "");
  setText("to-raise", raised ? "Go on with the raise" : `${lowers ? "Lower" : "Raise"} the pitch`);
  byId("breakage").hidden = !needs_raise || lowers;
  byId("to-survey").hidden = Boolean(found_a4);
  byId("to-raise").hidden = !needs_raise;
  byId("to-raise").classList.toggle("go", !isPast);
  byId("to-stretch").classList.toggle("go", Boolean(found_a4) && (!needs_raise || isPast));
}

showAs("pitch", (/** @type {Plan} */ state, changed) => {
  if (changed.setup) showScale(state.setup);
  if (changed.keys) showKeyboard(state);
  if (changed.pitch) showVerdict(state.pitch, state.keys.length);
});

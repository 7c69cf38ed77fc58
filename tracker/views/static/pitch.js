// How flat the piano is, and the offer of a pitch raise.

/** @import { Plan } from "./types.js" */

import { showScale } from "./controls.js";
import { byId, setText } from "./dom.js";
import { pianoKeyboard } from "./keyboard.js";
import { showAs } from "./link.js";

const showKeyboard = pianoKeyboard("measured");

/** @param {Plan["pitch"]} pitch @param {number} keys */
function showVerdict({ found_a4, cents, needs_raise, raised }, keys) {
  const off = `${Math.abs(cents ?? 0)} ${Math.abs(cents ?? 0) === 1 ? "cent" : "cents"}`;
  const verdict = cents ? `${off} ${cents < 0 ? "flat" : "sharp"}` : "At pitch";
  const lowers = (cents ?? 0) > 0;
  const advice = needs_raise
    ? `A fine tuning would not hold, so make a rough pass first.${raised ? ` ${raised} of ${keys} keys have had it.` : ""}`
    : "It needs no pitch raise.";
  setText("verdict", found_a4 ? verdict : "Not surveyed yet");
  setText("found", found_a4 ? `It was found at A4 = ${found_a4} Hz. ${advice}` : "");
  setText("to-raise", raised ? "Go on with the raise" : `${lowers ? "Lower" : "Raise"} the pitch`);
  byId("breakage").hidden = !needs_raise || lowers;
  byId("to-survey").hidden = Boolean(found_a4);
  byId("to-raise").hidden = !needs_raise;
  byId("to-raise").classList.toggle("go", raised < keys);
  byId("to-stretch").classList.toggle("go", Boolean(found_a4) && (!needs_raise || raised === keys));
}

showAs("pitch", (/** @type {Plan} */ state, changed) => {
  if (changed.setup) showScale(state.setup);
  if (changed.keys) showKeyboard(state);
  if (changed.pitch) showVerdict(state.pitch, state.keys.length);
});

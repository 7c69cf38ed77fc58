// The controls that several pages share, and what a screen reader is told of the note.

/** @import { Choice, Scale } from "./types.js" */

import { all, byId, setAttribute, setChildren, setText } from "./dom.js";
import { send } from "./link.js";

export const CUES = {
  flat: "▲ Flat",
  sharp: "▼ Sharp",
  "in tune": "✓ In tune",
  beating: "≈ Beating",
  unsure: "? Unsure",
};
const SETTLED_MS = 400; // Words are spoken only once they have been true for this long.
const PAUSE_MS = 2000; // They are then left for at least this long.

let [pending, pendingAt, spokenAt] = ["", 0, -PAUSE_MS];

/**
 * @param {string} command
 * @param {boolean} on
 */
export function showSwitch(command, on) {
  for (const button of all(`[data-do="${command}"]`)) setAttribute(button, "aria-pressed", on);
}

/**
 * Fill the list that has this command's name, if the page has one.
 * @param {string} name
 * @param {Choice} choice
 */
export function showChoice(name, { names, chosen }) {
  const select = document.getElementById(name);
  if (!(select instanceof HTMLSelectElement)) return;
  setChildren(select, names, ["option"], setText);
  select.selectedIndex = chosen;
  select.onchange = () => send(name, select.selectedIndex);
}

/** @param {Scale} setup */
export function showScale(setup) {
  for (const name of /** @type {const} */ (["temperament", "root", "transpose"])) {
    showChoice(name, setup[name]);
  }
  for (const [command, on] of Object.entries(setup.switches)) showSwitch(command, on);
  setText("a4", `${setup.a4} Hz`);
}

/**
 * Call it with each reading. A screen reader would mistake the signs, so they are spelt out.
 * @param {string | null | undefined} note
 * @param {string | null | undefined} cue
 */
export function speak(note, cue) {
  const name = note?.replace("♯", " sharp ").replace("♭", " flat ");
  const [words, now] = [name && cue ? `${name}, ${cue}` : "", performance.now()];
  if (words !== pending) [pending, pendingAt] = [words, now];
  const due = now - pendingAt > SETTLED_MS && now - spokenAt > PAUSE_MS;
  if (due && words !== byId("spoken").textContent) {
    spokenAt = words ? now : spokenAt;
    setText("spoken", words);
  }
}

// The page of practice: the note now, the roll, and the tendencies.

/** @import { Practice, SungNote } from "./types.js" */

import { CUES, showChoice, showScale, showSwitch, speak } from "./controls.js";
import { byId, setAttribute, setRows, setText, showLevel, signed } from "./dom.js";
import { showAs } from "./link.js";
import { surface } from "./paint.js";
import { drawRoll, secondsAcross } from "./roll.js";

/** @type {HTMLInputElement} */
const rewind = byId("rewind");
/** @type {HTMLCanvasElement} */
const canvas = byId("roll");
const rewound = byId("rewound");
/** @type {Practice | undefined} */
let state;
/** The time at the right edge once the user has scrolled back, or null while the roll runs.
 * @type {number | null} */
let stoppedAt = null;

const redraw = surface("roll", (pen, width, height) => {
  if (state && !drawRoll(pen, [width, height], state, stoppedAt ?? state.live.seconds)) redraw();
});

/** @param {number | null} time */
function scrollTo(time) {
  if (!state) return;
  const now = state.live.seconds;
  const kept = Math.min(now, state.roll.kept_seconds) - secondsAcross(canvas.clientWidth);
  const ago = Math.min(now - (time ?? now), Math.max(kept, 0));
  stoppedAt = ago > 0 ? now - ago : null;
  rewind.min = `${-Math.ceil(Math.max(kept, 0))}`;
  rewind.value = `${-ago}`;
  const clock = `${Math.floor(ago / 60)}:${`${Math.floor(ago % 60)}`.padStart(2, "0")}`;
  setText(rewound, ago > 0 ? `${clock} ago` : "Now");
  setAttribute(rewind, "aria-valuetext", rewound.textContent);
  redraw();
}

/** @param {number} pixels */
function scrollBy(pixels) {
  const seconds = (pixels * secondsAcross(canvas.clientWidth)) / canvas.clientWidth;
  scrollTo((stoppedAt ?? state?.live.seconds ?? 0) + seconds);
}

let draggedTo = 0;
rewind.oninput = () => scrollTo((state?.live.seconds ?? 0) + rewind.valueAsNumber);
canvas.onwheel = (event) => scrollBy(event.deltaX + event.deltaY);
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  draggedTo = event.clientX;
};
canvas.onpointermove = (event) => {
  if (canvas.hasPointerCapture(event.pointerId)) scrollBy(draggedTo - event.clientX);
  draggedTo = event.clientX;
};

/** The last note stays, dimmed, until there is another. @param {SungNote | null} note */
function showNote(note) {
  byId("sung").classList.toggle("faded", !note);
  speak(note?.name, note?.cue);
  if (!note) return;
  setAttribute(byId("sung"), "data-cue", note.cue);
  setText("name", note.name);
  setText("cents", signed(note.cents, 0));
  setText("cue", CUES[note.cue]);
  setText(
    "vibrato",
    note.vibrato ? `±${note.vibrato[0]} ¢ at ${note.vibrato[1].toFixed(1)} Hz` : "",
  );
}

/** @param {Practice["tendencies"]} tendencies */
function showTendencies(tendencies) {
  const rows = tendencies.map(({ note, degree, cue, sure, cents, uncertainty_cents, times }) => [
    degree ? `${note} (${degree})` : note,
    sure ? CUES[cue] : `${CUES[cue]}?`,
    signed(cents, 0) + (uncertainty_cents === null ? "" : ` ± ${Math.ceil(uncertainty_cents)}`),
    `${times}`,
  ]);
  setRows("tendencies", rows);
  for (const [at, row] of [...byId("tendencies").children].entries()) {
    setAttribute(row, "data-cue", tendencies[at].cue);
  }
}

showAs("practice", (/** @type {Practice} */ received, changed) => {
  state = received;
  if (changed.setup) showScale(state.setup);
  if (changed.tendencies) showTendencies(state.tendencies);
  if (changed.controls) {
    const { drone_note, switches, was_reset } = state.controls;
    showChoice("drone_note", drone_note);
    for (const [command, on] of Object.entries(switches)) showSwitch(command, on);
    byId("undo-reset").hidden = !was_reset;
    if (!switches.pause) stoppedAt = null;
  }
  showLevel(state.live.level_db);
  showNote(state.live.note);
  scrollTo(stoppedAt);
});

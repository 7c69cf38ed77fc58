// The choice of a piano's stretch, with its curve and its beat rates in view.

/** @import { Plan } from "./types.js" */

import { showScale } from "./controls.js";
import { all, byId, setAttribute, setChildren, setRows, setText, signed } from "./dom.js";
import { pianoKeyboard } from "./keyboard.js";
import { send, showAs } from "./link.js";

/** @type {Record<string, string>} */
const STYLES = {
  "2:1": "The narrowest: every octave is pure at its lowest shared partial.",
  "4:2": "Octaves are pure at 4:2 throughout, which stretches the top very far.",
  "6:3": "Octaves are pure at 6:3 throughout, which stretches the top further still.",
  blend: "Octaves are pure at 6:3 in the bass, 4:2 in the middle and 2:1 in the treble.",
  balanced: "Octaves, twelfths and fifths together beat as little as these strings allow.",
};
const FIRST_SHOWN = 32; // The table opens at F3, where a temperament is set.

const showKeyboard = pianoKeyboard("measured");

showAs("stretch", (/** @type {Plan} */ state, changed) => {
  const { names, chosen } = state.setup.octaves;
  if (changed.setup) {
    showScale(state.setup);
    setChildren(byId("octaves"), names, ["button"], (button, name, at) => {
      setText(button, name);
      setAttribute(button, "aria-pressed", at === chosen);
      button.onclick = () => send("octaves", at);
    });
  }
  setText("remark", state.caution ? `Caution: ${state.caution}.` : STYLES[names[chosen]]);
  if (changed.keys) showKeyboard(state);
  if (changed.beats) {
    const figures = (/** @type {(number | null)[]} */ values) => values.map((each) => signed(each));
    setRows(
      "beats",
      state.beats.map(({ name, cents, beats }) => [name, ...figures([cents, ...beats])]),
    );
  }
  if (changed.view)
    all(".scrolls")[0].scrollTop = all("#beats tr")[FIRST_SHOWN - 1]?.offsetTop ?? 0;
});

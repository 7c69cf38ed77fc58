// The first start, while the analyzer is compiled.

/** @import { Common } from "./types.js" */

import { byId } from "./dom.js";
import { showAs } from "./link.js";

/** @type {HTMLProgressElement} */
const bar = byId("done");

showAs("starting", (/** @type {Common & { done: number }} */ { done }) => {
  bar.value = done;
});

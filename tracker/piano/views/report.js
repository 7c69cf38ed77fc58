// A piano's report, to see, print or save.

/** @import { Plan } from "./types.js" */

import { byId, setText } from "./dom.js";
import { showAs } from "./link.js";

const BUSY = 429; // The host makes one report at a time.
const RETRY_MS = 700;

/** @type {HTMLIFrameElement} */
const report = byId("report");
/** @type {HTMLButtonElement} */
const print = byId("print");
const [remark, save] = [byId("remark"), byId("save-report")];
let asked = 0;

/** @param {string} words They are empty once the report is there. */
function showStanding(words) {
  setText(remark, words);
  report.hidden = save.hidden = print.disabled = Boolean(words);
}

/** It is fetched first, since a frame could not tell a refusal from the report.
 * @param {number} request */
async function load(request) {
  const answer = await fetch("report").catch(() => {});
  if (request !== asked || !report.isConnected) return;
  if (answer?.status === BUSY) setTimeout(load, RETRY_MS, request);
  else if (!answer?.ok)
    showStanding(`No report: ${(await answer?.text()) ?? "tracker did not answer"}.`);
  else {
    report.onload = () => showStanding("");
    report.src = `report?${request}`;
  }
}

print.onclick = () => report.contentWindow?.print();

showAs("report", (/** @type {Plan} */ _, changed) => {
  if (!changed.edition) return;
  report.onload = null;
  report.removeAttribute("src");
  showStanding("Making the report…");
  load(++asked);
});

// The logger's page: what it hears, its health, and its report for a span of time.

/** @import { Daemon } from "./types.js" */

import { all, byId, setAttribute, setChildren, setText, showPitch, signed } from "./dom.js";
import { showAs } from "./link.js";
import "./paint.js";

const FIGURES_MS = 200;

/** @type {HTMLIFrameElement} */
const report = byId("report");
/** @type {HTMLInputElement[]} */
const [since, until] = [byId("since"), byId("until")];
const choices = all("[data-since]");
let figuresAt = 0;
let [wanted, loading] = ["", ""];

function fitReport() {
  report.style.height = `${report.contentDocument?.documentElement.offsetHeight ?? 0}px`;
}

function askForReport() {
  for (const choice of choices) {
    setAttribute(choice, "aria-pressed", choice.dataset.since === since.value && !until.value);
  }
  setText("remark", "Making the report…");
  wanted = `report?${new URLSearchParams({ since: since.value, until: until.value })}`;
  if (!loading) report.src = loading = wanted;
}

report.onload = () => {
  if (!loading) return;
  if (wanted !== loading) {
    report.src = loading = wanted; // tracker makes one at a time, so this one had to wait
    return;
  }
  loading = "";
  const page = report.contentDocument;
  report.hidden = page?.contentType !== "text/html";
  setText("remark", report.hidden ? (page?.body.textContent ?? "tracker did not answer.") : "");
  fitReport();
};
addEventListener("resize", fitReport);

byId("span").onsubmit = (event) => {
  event.preventDefault();
  askForReport();
};
for (const choice of choices) {
  choice.onclick = () => {
    [since.value, until.value] = [choice.dataset.since ?? "", ""];
    askForReport();
  };
}

showAs("daemon", (/** @type {Daemon} */ { live, health }, changed) => {
  if (changed.health) {
    setChildren(byId("health"), health, ["div", "dt", "dd"], (row, { name, value, well }) => {
      row.classList.toggle("unwell", !well);
      setText(row.children[0], name);
      setText(row.children[1], value);
    });
  }
  if (performance.now() - figuresAt > FIGURES_MS) {
    figuresAt = performance.now();
    showPitch(live);
    setText("db", live.level_db === null ? "–" : `${signed(live.level_db, 0)} dB`);
  }
});

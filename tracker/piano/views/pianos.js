// The list of pianos: choose one, name a new one, or upload a profile.

/** @import { Pianos } from "./types.js" */

import { byId, setChildren, setText } from "./dom.js";
import { send, showAs } from "./link.js";

/** @type {HTMLInputElement[]} */
const [name, upload] = [byId("piano-name"), byId("upload")];
const remark = byId("remark");
let mostBytes = 0;

byId("new-piano").onsubmit = (event) => {
  event.preventDefault();
  send("create", [name.value]);
};
byId("choose-upload").onclick = () => upload.click();

/** Return what to tell the user. @param {File} file */
async function sendProfile(file) {
  if (file.size > mostBytes)
    return `That file is over ${mostBytes >> 20} MB, too large for a profile.`;
  const answer = await fetch("upload", { method: "POST", body: file }).catch(() => {});
  if (!answer) return "The file could not be sent. Try again.";
  return answer.ok ? `${file.name} has been added.` : `Not added: ${await answer.text()}`;
}

upload.onchange = async () => {
  const file = upload.files?.[0];
  if (!file) return;
  setText(remark, "Sending…");
  setText(remark, await sendProfile(file));
  upload.value = "";
};

showAs("pianos", (/** @type {Pianos} */ { pianos, most_upload_bytes }, changed) => {
  mostBytes = most_upload_bytes;
  if (changed.view) name.value = "";
  if (changed.view) setText(remark, pianos.length ? "" : "There are none yet. Name one above.");
  if (!changed.pianos) return;
  setChildren(byId("pianos"), pianos, ["button", "b", "span"], (button, piano) => {
    const visit = piano.last_visit ? `Last visit ${piano.last_visit}` : "No visit yet";
    const isTwin = pianos.some((other) => other !== piano && other.name === piano.name);
    const facts = [visit, `${piano.measured} keys measured`, ...(isTwin ? [piano.file] : [])];
    setText(button.children[0], piano.name);
    setText(button.children[1], piano.problem ? `⚠ ${piano.problem}` : facts.join(" · "));
    button.onclick = () => send("open", [piano.file]);
  });
});

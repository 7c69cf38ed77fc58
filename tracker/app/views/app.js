// The app: it shows whichever view the host has open, and has the controls that they all share.

/** @import { App } from "./types.js" */

import { all, byId, setAttribute, setChildren, setText, showLevel } from "./dom.js";
import { connectApp, send, wireButtons } from "./link.js";

/** Views use the same ids, so only one is ever in the page. Each script finds its own elements as it
 * loads, and they are all loaded now so that no change of mode has to wait.
 * @type {Map<string, Node[]>} */
const views = new Map();
const holder = byId("view");
const templates = /** @type {HTMLTemplateElement[]} */ (all("template[data-view]"));
for (const { dataset } of templates) {
  const link = Object.assign(document.createElement("link"), { rel: "modulepreload" });
  document.head.append(Object.assign(link, { href: `${dataset.view}.js` }));
}
holder.hidden = true;
for (const { dataset, content } of templates) {
  holder.replaceChildren(content);
  await import(`./${dataset.view}.js`);
  views.set(dataset.view ?? "", [...holder.childNodes]);
}
holder.replaceChildren();
holder.hidden = false;

/** @param {string} name */
function showView(name) {
  const nodes = views.get(name) ?? [];
  if (holder.firstChild === nodes[0]) return;
  const hadFocus = holder.contains(document.activeElement);
  for (const dialog of holder.querySelectorAll("dialog")) dialog.close();
  holder.replaceChildren(...nodes);
  document.body.className = `app ${name}`;
  if (hadFocus) Object.assign(byId("title"), { tabIndex: -1 }).focus();
}

/** @param {App["place"]} place */
function showPlace({ mode, piano, step }) {
  for (const button of all("[data-mode]")) {
    setAttribute(button, "aria-pressed", button.dataset.mode === mode);
  }
  byId("steps").hidden = !(mode === "piano" && piano);
  for (const button of all("[data-steps]")) {
    setAttribute(button, "aria-pressed", Boolean(button.dataset.steps?.includes(`${step}`)));
  }
}

/** @param {App["input"]} input */
function showInput({ name, choices, trouble }) {
  /** @type {HTMLSelectElement} */
  const select = byId("device");
  const names = choices.includes(name) ? choices : [name || "no input", ...choices];
  setChildren(select, names, ["option"], setText);
  select.selectedIndex = Math.max(names.indexOf(name), 0);
  select.disabled = !choices.length;
  select.onchange = () => send("device", [names[select.selectedIndex]]);
  byId("look-again").hidden = Boolean(name) && !choices.length;
  setText("input-name", name || "no input");
  setText("input-trouble", trouble);
}

/** @param {App["own_strings"]} strings */
function showOwnStrings({ kept, removed }) {
  setChildren(byId("kept-strings"), kept, ["li", "span", "button"], (item, [name, notes]) => {
    const button = /** @type {HTMLElement} */ (item.children[1]);
    item.className = "row";
    setText(item.children[0], `${name}: ${notes}`);
    setText(button, "Remove");
    setAttribute(button, "aria-label", `Remove ${name}`);
    button.onclick = () => send("remove_strings", [name]);
  });
  byId("restore-strings").hidden = !removed;
  setText("restore-strings", `Bring back ${removed}`);
  const fields = /** @type {HTMLInputElement[]} */ (all("#strings-form input"));
  if (kept.some(([name]) => name === fields[0].value.trim())) {
    for (const field of fields) field.value = "";
  }
}

byId("strings-form").onsubmit = (event) => {
  event.preventDefault();
  const fields = /** @type {HTMLInputElement[]} */ (all("#strings-form input"));
  send("keep_strings", [fields[0].value, fields[1].value]);
};

wireButtons();
connectApp((/** @type {App} */ state, changed) => {
  if (changed.view) showView(state.view.name);
  if (changed.place) showPlace(state.place);
  if (changed.input) showInput(state.input);
  if (changed.own_strings) showOwnStrings(state.own_strings);
  showLevel(state.input_db, "input-level");
  if (!state.view.listens || state.input.trouble) showLevel(state.input_db);
});

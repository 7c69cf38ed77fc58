// Finding and filling in elements. Whatever comes from the host is set as text, never as markup.

/** @import { Pitch } from "./types.js" */

const METER_RANGE_DB = 72;

/**
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @returns {Kind}
 */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return /** @type {Kind} */ (found);
}

/** @param {string} selector */
export function all(selector) {
  return /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
}

/**
 * @param {string | Element} target An element, or its id.
 * @param {string} text
 */
export function setText(target, text) {
  const element = typeof target === "string" ? byId(target) : target;
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {Element} element
 * @param {string} name
 * @param {string | boolean | null} value Null removes the attribute.
 */
export function setAttribute(element, name, value) {
  if (value === null) element.removeAttribute(name);
  else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
}

/**
 * Keep one child for each item. Children are reused, so that the focus stays where it is.
 * @template Item
 * @param {HTMLElement} parent
 * @param {Item[]} items
 * @param {string[]} tags Of a child, and then of each of its own children.
 * @param {(child: HTMLElement, item: Item, index: number) => void} fill
 */
export function setChildren(parent, items, [tag, ...inner], fill) {
  while (parent.children.length > items.length) parent.lastElementChild?.remove();
  while (parent.children.length < items.length) {
    const child = parent.appendChild(document.createElement(tag));
    child.append(...inner.map((each) => document.createElement(each)));
  }
  items.forEach((item, index) => {
    fill(/** @type {HTMLElement} */ (parent.children[index]), item, index);
  });
}

/** @param {number | null} value */
export function signed(value, digits = 1) {
  if (value === null) return "–";
  const size = Math.abs(value).toFixed(digits);
  return Number(size) ? `${value < 0 ? "−" : "+"}${size}` : size;
}

/**
 * Fill a table's body with rows of text.
 * @param {string} id
 * @param {string[][]} rows
 */
export function setRows(id, rows) {
  const cells = (rows[0] ?? []).map((_, at) => (at ? "td" : "th"));
  setChildren(byId(id), rows, ["tr", ...cells], (row, texts) => {
    for (const [at, text] of texts.entries()) setText(row.children[at], text);
  });
}

/** @param {number | null} db */
export function showLevel(db, id = "level") {
  const share = Math.max(0, Math.min(1 + (db ?? -Infinity) / METER_RANGE_DB, 1));
  setAttribute(byId(id), "aria-valuenow", `${Math.round((share - 1) * METER_RANGE_DB)}`);
  /** @type {HTMLElement} */ (byId(id).firstElementChild).style.transform = `scaleX(${share})`;
}

/** @param {Pitch} pitch */
export function showPitch({ note, f0, cents, level_db }) {
  setText("name", note ?? "–");
  setText("hz", f0 === null ? "–" : `${f0.toFixed(f0 < 100 ? 3 : 2)} Hz`);
  setText("cents", signed(cents));
  showLevel(level_db);
}

// The link to the host: its state in, commands out, and the truth about how fresh the page is.

/** @import { Common, Show } from "./types.js" */

import { all, byId, setText } from "./dom.js";

const STALE_MS = 1500;
const DEAD_MS = 5000; // a link that is silent for this long is made again
const RETRY_MS = 700;
const REFUSAL_MS = 4000;

/** @type {WebSocket | undefined} */
let socket;
let receivedAt = performance.now();
let turnedAway = false;
let refusal = { text: "", until: 0 };

/** @type {Map<string, Show<Common>>} */
const views = new Map();
/** @type {Show<Common> | undefined} */
let showFrame;

/**
 * @param {string} command
 * @param {number | string[]} [value]
 */
export function send(command, value) {
  refusal.until = 0;
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ do: command, value }));
}

/** @param {Partial<Common>} state */
function whyStale({ clock, message, view }) {
  if (turnedAway) return "Not live: tracker has a new address. Open the one that it printed.";
  if (performance.now() - receivedAt > STALE_MS) return "Not live: reconnecting to tracker…";
  if (1000 * (clock?.age ?? 0) < STALE_MS || view?.listens === false) return "";
  return `Not live: ${message?.warning || "no sound is arriving"}`;
}

/** @param {Partial<Common>} state */
function showStanding(state) {
  const stale = whyStale(state);
  const refused = performance.now() < refusal.until ? refusal.text : "";
  const alarm = stale || refused || state.message?.warning;
  const text = alarm || state.message?.notice || "";
  const banner = byId("banner");
  document.body.classList.toggle("stale", Boolean(stale));
  document.body.classList.toggle("linked", performance.now() - receivedAt < STALE_MS);
  banner.classList.toggle("alarm", Boolean(alarm));
  banner.hidden = !text;
  setText(banner, text);
  for (const dialog of all("dialog[open]")) {
    const note =
      dialog.querySelector(".refusal") ?? dialog.appendChild(document.createElement("p"));
    note.className = "problem refusal"; // The banner lies behind the dialog.
    note.role = "alert";
    setText(note, refused);
  }
}

function keepAwake() {
  if (!document.hidden) navigator.wakeLock?.request("screen").catch(() => {});
}

/** A control's keys press it, or step through its choices; with Shift, backwards. */
function listenToKeys() {
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    const taken = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
    const presses = key === " " && target instanceof HTMLButtonElement;
    const scrolls = /^Arrow| /.test(key) && target instanceof Element && target.matches(".scrolls");
    if (
      ((taken || scrolls) && !/^F\d/.test(key)) ||
      presses ||
      event.ctrlKey ||
      event.metaKey ||
      event.altKey
    )
      return;
    const control = all("[data-keys]").find(({ dataset: { keys = "" } }) =>
      key === " " ? keys === key : keys.split(" ").includes(key),
    );
    if (!control) return;
    event.preventDefault();
    if (control instanceof HTMLSelectElement) {
      const step = event.shiftKey ? control.length - 1 : 1;
      send(control.id, (control.selectedIndex + step) % control.length);
    } else control.click();
  });
}

/**
 * Give a view's function for each new state. A page of one view then connects, and the app does so
 * once it has loaded them all.
 * @template {Common} State
 * @param {string} name
 * @param {Show<State>} show
 */
export function showAs(name, show) {
  views.set(name, /** @type {Show<Common>} */ (show));
  wireButtons();
  if (document.body.classList.contains(name)) connect(name);
}

/**
 * Connect the app, whose own function comes before that of the view which the host names.
 * @template {Common} State
 * @param {Show<State>} show
 */
export function connectApp(show) {
  showFrame = /** @type {Show<Common>} */ (show);
  connect("");
}

/** @param {string} onlyView */
function connect(onlyView) {
  let state = /** @type {Common} */ ({});
  let openedAt = 0;

  /** @param {MessageEvent<string>} event */
  function receive(event) {
    /** @type {Partial<Common>} */
    const changed = JSON.parse(event.data);
    receivedAt = performance.now();
    turnedAway = false;
    if (changed.refusal) refusal = { text: changed.refusal, until: receivedAt + REFUSAL_MS };
    if (changed.view) {
      if (changed.view.name !== state.view?.name) refusal.until = 0;
      state = /** @type {Common} */ ({});
    }
    Object.assign(state, changed);
    if (state.view) showFrame?.(state, changed);
    if (changed.setup) {
      document.title = `${state.setup.title} · tracker`;
      setText("title", state.setup.title);
      setText("detail", state.setup.detail);
    }
    showStanding(state);
    if (state.setup) views.get(state.view?.name ?? onlyView)?.(state, changed);
  }

  async function reopen() {
    const answer = await fetch("icon.svg", { signal: AbortSignal.timeout(DEAD_MS) }).catch(
      () => {},
    );
    turnedAway = answer?.status === 403;
    setTimeout(open, RETRY_MS);
  }

  function open() {
    openedAt = performance.now();
    socket = new WebSocket(`ws://${location.host}/ws`);
    socket.onmessage = receive;
    socket.onclose = reopen;
  }

  setInterval(() => {
    showStanding(state);
    const silence = performance.now() - Math.max(receivedAt, openedAt);
    if (socket && socket.readyState <= WebSocket.OPEN && silence > DEAD_MS) {
      socket.onclose = socket.onmessage = null; // closing a dead link can take a minute
      socket.close();
      open();
    }
  }, 250);
  history.replaceState(null, "", location.pathname); // the token is in a cookie by now
  document.addEventListener("visibilitychange", keepAwake);
  keepAwake();
  listenToKeys();
  open();
}

/** Make each button with `data-do` send that command, and each with `data-opens` open or close that
 * dialog. */
export function wireButtons() {
  for (const button of all("[data-do]")) {
    const { do: command = "", value } = button.dataset;
    button.onclick = () => send(command, value ? Number(value) : undefined);
  }
  for (const button of all("[data-opens]")) {
    button.onclick = () => {
      const dialog = document.getElementById(button.dataset.opens ?? "");
      if (dialog instanceof HTMLDialogElement) dialog.open ? dialog.close() : dialog.showModal();
    };
  }
}

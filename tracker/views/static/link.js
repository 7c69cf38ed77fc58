// The link to the host: its state in, commands out, and the truth about how fresh the page is.

/** @import { Common } from "./types.js" */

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

/**
 * @param {string} command
 * @param {number} [value]
 */
export function send(command, value) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ do: command, value }));
}

/** @param {Partial<Common>} state */
function whyStale({ clock, message }) {
  if (turnedAway) return "Not live: tracker has a new address. Open the one that it printed.";
  if (performance.now() - receivedAt > STALE_MS) return "Not live: reconnecting to tracker…";
  if (1000 * (clock?.age ?? 0) < STALE_MS) return "";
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
  banner.classList.toggle("alarm", Boolean(alarm));
  banner.hidden = !text;
  setText(banner, text);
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
    if (taken || presses || event.ctrlKey || event.metaKey || event.altKey) return;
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
 * @template {Common} State
 * @param {(state: State, changed: Partial<State>) => void} show
 */
export function connect(show) {
  const state = /** @type {State} */ ({});
  let openedAt = 0;

  /** @param {MessageEvent<string>} event */
  function receive(event) {
    /** @type {Partial<State>} */
    const changed = JSON.parse(event.data);
    receivedAt = performance.now();
    turnedAway = false;
    if (changed.refusal) refusal = { text: changed.refusal, until: receivedAt + REFUSAL_MS };
    Object.assign(state, changed);
    if (changed.setup) {
      document.title = `${state.setup.title} · tracker`;
      setText("title", state.setup.title);
      setText("detail", state.setup.detail);
    }
    showStanding(state);
    if (state.setup) show(state, changed);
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

/** Make each button with `data-do` send that command. */
export function wireButtons() {
  for (const button of all("[data-do]")) {
    const { do: command = "", value } = button.dataset;
    button.onclick = () => send(command, value ? Number(value) : undefined);
  }
}

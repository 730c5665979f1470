// Puts the page together. All text reaches it through textContent, and never as markup.

import { drawAlarm } from "./alarm.js";
import { DailyPanel } from "./daily.js";
import { DivisorsPanel } from "./divisors.js";
import { useZone } from "./format.js";
import { FuturesPanel } from "./futures.js";
import { follow, get, rememberKey } from "./gateway.js";
import { IntradayPanel } from "./intraday.js";
import { MembersPanel } from "./members.js";
import { QuotePanel } from "./quote.js";
import { SeriesPanel } from "./series.js";
import { setText } from "./table.js";
import { View } from "./view.js";

const REFRESH_MS = 500;
const UNAUTHORIZED = 401;

const view = new View();
const streamed = [new SeriesPanel(view, choose), new QuotePanel(view)];
const polled = [IntradayPanel, DailyPanel, MembersPanel, DivisorsPanel, FuturesPanel].map(
  (Kind) => new Kind(view),
);
let hasTried = false;
let directoryIsDue = true;

function draw() {
  drawAlarm(view, hasTried);
  streamed.forEach((panel) => panel.draw());
}

function refresh() {
  if (view.connected && !document.hidden) polled.forEach((panel) => panel.refresh());
}

function choose(series) {
  history.replaceState(null, "", `#${new URLSearchParams({ series })}`);
  followAddress();
}

function followAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1)).get("series");
  view.chosen = view.lists(wanted) ? wanted : view.names()[0];
  draw();
  polled.forEach((panel) => panel.refresh());
}

async function loadDirectory() {
  directoryIsDue = false;
  try {
    view.list(await get("series"));
  } catch {
    directoryIsDue = true;
    return;
  }
  setText(document.getElementById("title"), view.directory.title);
  setText(document.getElementById("zone"), `Times in ${useZone(view.directory.timezone)}`);
  followAddress();
}

function onFrame({ kind, values = [], state_version: stateVersion }) {
  if (kind === "snapshot") {
    view.values.clear();
    view.connected = true;
  }
  for (const value of values) view.values.set(value.series, value);
  directoryIsDue ||=
    kind === "snapshot" ||
    values.some(({ series, type }) => !view.lists(series) || type === "close") ||
    (kind === "heartbeat" && stateVersion !== view.directory?.state_version);
  if (directoryIsDue && kind !== "update") loadDirectory();
  draw();
}

function onLost(refusal) {
  view.connected = false;
  hasTried = true;
  draw();
  if (refusal?.status === UNAUTHORIZED) return askForKey(refusal.message);
}

function askForKey(cause) {
  const dialog = document.getElementById("key");
  const form = dialog.querySelector("form");
  setText(dialog.querySelector(".note"), cause);
  dialog.showModal();
  form.onsubmit = (event) => {
    event.preventDefault();
    rememberKey(form.querySelector("input").value.trim());
    form.reset();
    dialog.close();
  };
  return new Promise((resolve) => (dialog.onclose = resolve));
}

addEventListener("hashchange", followAddress);
setInterval(refresh, REFRESH_MS);
follow(onFrame, onLost);

// Puts the page together. All text reaches it through textContent, and never as markup.

import { drawAlarm } from "./alarm.js";
import { BasketPanel } from "./basket.js";
import { DailyPanel } from "./daily.js";
import { DivisorsPanel } from "./divisors.js";
import { useZone } from "./format.js";
import { FuturesPanel } from "./futures.js";
import { follow, get } from "./gateway.js";
import { IntradayPanel } from "./intraday.js";
import { askForKey } from "./key.js";
import { t, translateDocument } from "./language.js";
import { MembersPanel } from "./members.js";
import { QuotePanel } from "./quote.js";
import { SeriesPanel } from "./series.js";
import { SettlementsPanel } from "./settlements.js";
import { setText } from "./table.js";
import { View } from "./view.js";

const REFRESH_MS = 500;
const UNAUTHORIZED = 401;

translateDocument();
const view = new View();
const [members, futures] = [new MembersPanel(view), new FuturesPanel(view)];
// These show figures of the live feed, so all are drawn from each frame of it, and agree.
const streamed = [new SeriesPanel(view, choose), new QuotePanel(view), members, futures];
const others = [IntradayPanel, DailyPanel, BasketPanel, DivisorsPanel, SettlementsPanel];
const polled = [members, futures, ...others.map((Kind) => new Kind(view))];
let hasTried = false;
let directoryIsDue = true;

function draw() {
  drawAlarm(view, hasTried);
  streamed.forEach((panel) => panel.follow());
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
  document.body.classList.toggle("levels-only", !view.hasMembers);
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
  const { title, timezone, delay_s: delayS, operator } = view.directory;
  const delay = delayS % 60 ? `${delayS} s` : `${delayS / 60} min`;
  setText(document.getElementById("title"), title);
  setText(document.getElementById("zone"), t("Times in {zone}", { zone: useZone(timezone) }));
  setText(document.getElementById("delay"), delayS ? t("Delayed {delay}", { delay }) : "");
  document.getElementById("operator").hidden = !operator;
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
    values.some(({ series, type }) => !view.lists(series) || ["close", "correction"].includes(type)) ||
    (kind === "heartbeat" && stateVersion !== view.directory?.state_version);
  if (directoryIsDue && kind !== "update") loadDirectory();
  draw();
}

function onLost(refusal) {
  view.connected = false;
  view.refusal = refusal?.message;
  hasTried = true;
  draw();
  if (refusal?.status === UNAUTHORIZED) return askForKey(refusal.message);
}

addEventListener("hashchange", followAddress);
setInterval(refresh, REFRESH_MS);
follow(onFrame, onLost);

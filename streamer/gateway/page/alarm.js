// The banner that says when the figures below it are not to be traded on.

import { sentence, t, term } from "./language.js";
import { setText } from "./table.js";

const ORDINARY = new Set(["firm", "closed", "waiting", "expired", "retired"]);
const NAMES_SHOWN = 3;
const REASONS_SHOWN = 2;

export function drawAlarm(view, hasTried) {
  const link = view.connected ? "connected" : hasTried ? "disconnected" : "connecting";
  document.body.dataset.link = link;
  setText(document.getElementById("link"), term(link));

  const quotes = view.names().map((name) => view.quote(name));
  const doubtful = Map.groupBy(
    quotes.filter(({ status }) => !ORDINARY.has(status)),
    ({ status }) => status,
  );
  const text = {
    connecting: "",
    connected: [...doubtful].map(describe).join("  |  "),
    disconnected: [
      t("DISCONNECTED: nothing on this page is live. Reconnecting…"),
      view.refusal ? ` (${sentence(view.refusal)})` : "",
    ].join(""),
  }[link];
  const alarm = document.getElementById("alarm");
  setText(alarm, text);
  alarm.hidden = !text;
  alarm.classList.toggle("grave", link === "disconnected" || doubtful.has("held"));
}

function describe([status, quotes]) {
  const counted = [t("{count} series", { count: quotes.length })];
  const names = quotes.length > NAMES_SHOWN ? counted : quotes.map((quote) => quote.series);
  const reasons = [...new Set(quotes.map(({ value }) => value?.reason).filter(Boolean))];
  const reason = (status === "held" ? everyHold(reasons) : firstFew(reasons)).join("; ");
  return `${term(status).toUpperCase()}: ${names.join(", ")}${reason ? ` (${reason})` : ""}`;
}

/** A series that follows a held one only repeats its reason. */
const everyHold = (reasons) =>
  reasons
    .filter((reason) => !reasons.some((other) => reason.endsWith(` is held: ${other}`)))
    .map(sentence);

const firstFew = (reasons) => [
  ...reasons.slice(0, REASONS_SHOWN).map(sentence),
  ...(reasons.length > REASONS_SHOWN ? ["…"] : []),
];

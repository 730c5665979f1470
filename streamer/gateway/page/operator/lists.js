// The tables of the operator's page.

import { date, dayAndTime, exact, figure, NOTHING, signed, timeOfDay } from "../format.js";
import { sentence, t, term } from "../language.js";
import { setText, Table } from "../table.js";
import { listed, weightsIn } from "./words.js";

const badge = { head: "Status", text: ({ status }) => term(status), look: () => "badge" };
const compared = (show) => (gap) => (gap.newest ? show(gap.newest) : NOTHING);

// By the id of its section: each table's `columns`, its `items`, and the `note` beside its title.
const LISTS = {
  silent: {
    items: (report) => report.silent_members,
    note: ({ silent_count: count }) =>
      count
        ? t("{count} in all. “streamer set-price” gives one a price until it trades.", { count })
        : t("none"),
    columns: [
      { head: "Symbol", text: ({ symbol }) => symbol },
      { head: "Weight", prose: true, text: ({ weights }) => weightsIn(weights, 2) },
      { head: "Last trade", text: ({ traded_at: at }) => (at ? timeOfDay(at) : t("none today")) },
    ],
  },
  unknown: {
    items: (report) => Object.entries(report.unknown_symbols).sort(([, a], [, b]) => b - a),
    note: (_, items) =>
      items.length
        ? t("If one is a member, enter a rename or an alias, and run “streamer eod”.")
        : t("none"),
    columns: [
      { head: "Symbol", prose: true, text: ([symbol]) => symbol },
      { head: "Trades today", text: ([, trades]) => figure(trades, 0) },
    ],
  },
  gaps: {
    items: (report) =>
      Object.entries(report.official_gaps).map(([series, gap]) => ({ series, ...gap })),
    note: (_, items) => (items.length ? "" : t("market.toml names none under [official]")),
    columns: [
      {
        head: "Series",
        prose: true,
        text: ({ series }) => series,
        detail: ({ newest }) => newest && timeOfDay(newest.time),
      },
      { head: "Ours", text: compared(({ level }) => exact(level)) },
      { head: "Official", text: compared(({ official }) => exact(official)) },
      { head: "Gap (bp)", text: compared(({ gap_bp: gap }) => signed(gap, 2)) },
      badge,
    ],
  },
  settlements: {
    items: (report) => report.settlements,
    note: ({ running }, items) => {
      if (running.kind === "stand_in") return t("A stand-in publishes none.");
      return items.length ? "" : t("none today");
    },
    columns: [
      { head: "Series", prose: true, text: ({ series }) => series, detail: ({ type }) => term(type) },
      { head: "Due by", text: ({ end }) => timeOfDay(end) },
      { head: "Level", text: ({ level }) => exact(level) },
      badge,
    ],
  },
  events: {
    items: (report) => report.events ?? [],
    note: ({ events, folder_error: error }) =>
      error ?? (events ? t("in the next 14 days") : t("The gateway has no market folder.")),
    columns: [
      { head: "Day", text: ({ day }) => date(day) },
      {
        head: "Event",
        prose: true,
        text: ({ kind, text }) => (kind === "action" ? sentence(text) : `${text}: ${term(kind)}`),
      },
    ],
  },
  rejections: {
    items: (report) => report.rejections ?? [],
    note: ({ rejections }, items) =>
      items.length ? "" : rejections ? t("none") : t("The gateway may not read that topic."),
    columns: [
      {
        head: "Reason",
        prose: true,
        text: ({ reason, detail, omitted }) =>
          `${term(reason)}: ${sentence(detail)}` +
          (omitted ? ` (${t("{omitted} more were left out", { omitted })})` : ""),
        detail: ({ record }) => record,
      },
      { head: "Offset", text: ({ partition, offset }) => `${partition}:${offset}` },
    ],
  },
  commands: {
    items: (report) => report.commands,
    note: (_, items) => (items.length ? "" : t("none")),
    columns: [
      { head: "Time", text: ({ at }) => dayAndTime(at) },
      {
        head: "Command",
        prose: true,
        text: ({ type, series = [], symbol, price, settlement }) =>
          [type.replace("_", "-"), symbol ?? listed(series), price ?? settlement?.level].join(" "),
        detail: ({ by, reason }) => `${by}: ${reason}`,
      },
    ],
  },
};

const tables = new Map();

export function drawLists(report) {
  for (const [id, { items: itemsOf, note, columns }] of Object.entries(LISTS)) {
    const section = document.getElementById(id);
    const items = itemsOf(report);
    if (!tables.has(id)) tables.set(id, new Table(section.querySelector("table"), columns));
    setText(section.querySelector(".note"), note(report, items));
    section.querySelector(".scroll").hidden = !items.length;
    tables.get(id).show(
      items,
      (item) => items.indexOf(item),
      (row, { status = "" }) => (row.dataset.status = status),
    );
  }
}

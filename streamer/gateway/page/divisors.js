// Each night that touched the series, newest first, with its reasons.

import { date, move, significant } from "./format.js";
import { getOf } from "./gateway.js";
import { sentence, t } from "./language.js";
import { NightlyPanel } from "./panel.js";
import { Table } from "./table.js";

const DIGITS = 8;

export class DivisorsPanel extends NightlyPanel {
  #table = new Table(this.element.querySelector("table"), [
    { head: "From", text: ({ day }) => date(day) },
    {
      head: "Reason",
      prose: true,
      text: ({ causes }) => causes.map(({ event }) => sentence(event)).join("\n"),
    },
    { head: "Divisor", text: ({ after }) => significant(after, DIGITS) },
    { head: "Move", text: ({ after, before }) => move(after, before, 3), look: () => "flat" },
  ]);

  constructor(view) {
    super("divisors", view);
  }

  get isWanted() {
    return this.view.hasMembers;
  }

  clear() {
    super.clear();
    this.#table.clear();
  }

  loadHistory(series) {
    return getOf(series, "divisors");
  }

  draw({ changes, complete }) {
    this.note(complete ? (changes.length ? "" : t("no change is on record")) : t("reading history"));
    this.#table.show(changes.toReversed(), ({ day }) => day);
  }
}

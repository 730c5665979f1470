// Each night that touched the series, newest first, with its reasons.

import { move, significant } from "./format.js";
import { getOf } from "./gateway.js";
import { NightlyPanel } from "./panel.js";
import { Table } from "./table.js";

const DIGITS = 8;

export class DivisorsPanel extends NightlyPanel {
  #table = new Table(this.element.querySelector("table"), [
    { head: "From", text: ({ day }) => day },
    { head: "Reason", text: ({ causes }) => causes.map(({ event }) => event).join("\n") },
    { head: "Divisor", text: ({ after }) => significant(after, DIGITS) },
    { head: "Move", text: ({ after, before }) => move(after, before, 3), look: () => "flat" },
  ]);

  constructor(view) {
    super("divisors", view);
  }

  clear() {
    super.clear();
    this.#table.show([], () => {});
  }

  loadHistory(series) {
    return getOf(series, "divisors");
  }

  draw({ changes, complete }) {
    this.note(complete ? (changes.length ? "" : "no change is on record") : "reading history");
    this.#table.show(changes.toReversed(), ({ day }) => day);
  }
}

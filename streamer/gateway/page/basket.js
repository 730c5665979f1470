// The basket for one unit of the series, today and at the next open.

import { date, NOTHING, significant } from "./format.js";
import { getOf } from "./gateway.js";
import { t } from "./language.js";
import { SlowPanel } from "./panel.js";
import { Table } from "./table.js";

const DIGITS = 6;
const quantity = (number) => (number == null ? NOTHING : significant(number, DIGITS));
const changes = ({ today, next }) => quantity(today) !== quantity(next);

export class BasketPanel extends SlowPanel {
  #table = new Table(this.element.querySelector("table"), [
    { head: "Symbol", prose: true, text: ({ symbol }) => symbol },
    { head: "Today", text: ({ today }) => quantity(today) },
    {
      head: "Next open",
      text: ({ next }) => quantity(next),
      look: (position) => (changes(position) ? "" : "flat"),
    },
  ]);

  /** It shares its place with the members. */
  constructor(view) {
    super("basket", view);
    const members = document.getElementById("members");
    for (const button of document.querySelectorAll("button[data-shows]")) {
      button.onclick = () => {
        members.hidden = button.dataset.shows === "basket";
        this.element.hidden = !members.hidden;
        this.refresh();
      };
    }
  }

  get isWanted() {
    return this.view.hasMembers && !this.element.hidden;
  }

  clear() {
    super.clear();
    this.#table.clear();
  }

  load(series) {
    return getOf(this.view.rootOf(series), "basket");
  }

  draw({ series, today, next }) {
    const dayOf = ({ day, projected }) => date(day) + (projected ? ` (${t("projected")})` : "");
    const days = [today, next].filter(Boolean).map(dayOf).join(" → ");
    this.note(series === this.view.chosen ? days : `${series} · ${days}`);
    const [now, then] = [today, next].map((basket) => {
      const cash = basket?.cash ? [[`(${t("cash")})`, basket.cash]] : [];
      const held = (basket?.positions ?? []).map(({ symbol, quantity }) => [symbol, quantity]);
      return new Map([...held, ...cash]);
    });
    const symbols = [...new Set([...now.keys(), ...then.keys()])];
    this.#table.show(
      symbols.map((symbol) => ({ symbol, today: now.get(symbol), next: then.get(symbol) })),
      ({ symbol }) => symbol,
    );
  }
}

// Each future's fair value, beside its own last trade. A market with none has no such panel.

import { date, figure, percent, signed, timeOfDay } from "./format.js";
import { get } from "./gateway.js";
import { t, term } from "./language.js";
import { Panel } from "./panel.js";
import { Table } from "./table.js";

export class FuturesPanel extends Panel {
  #futures = [];
  #table = new Table(this.element.querySelector("table"), [
    {
      head: "Future",
      prose: true,
      text: ({ series }) => series,
      detail: ({ days }) => (days === 1 ? t("1 day") : t("{days} days", { days })),
    },
    {
      head: "Fair value",
      text: ({ level, decimals }) => figure(level, decimals),
      look: () => "level",
      detail: ({ value, status }) =>
        status === "firm" || status === "closed" ? timeOfDay(value.time) : term(status),
    },
    {
      head: "Last",
      text: ({ price }) => figure(price),
      detail: ({ price_time: time }) => (time ? timeOfDay(time) : ""),
    },
    {
      head: "Basis",
      text: ({ basis }) => signed(basis, 2),
      look: () => "change",
      detail: ({ basis_time: time, basis_status: status }) =>
        time ? (["firm", "closed"].includes(status) ? timeOfDay(time) : term(status)) : "",
    },
    { head: "Implied", text: ({ implied_rate: rate }) => percent(rate), look: () => "change" },
  ]);

  constructor(view) {
    super("futures", view);
  }

  clear() {} // it does not depend on the chosen series

  get isWanted() {
    this.element.hidden = !this.view.directory.series.some(({ expiry }) => expiry);
    return !this.element.hidden;
  }

  load() {
    return get("futures");
  }

  draw({ futures }) {
    this.#futures = futures;
    this.note(t("basis and rate are at the time of the last trade"));
    this.follow();
  }

  /** The fair value is the future's own series, so it is taken from where the list takes it. */
  follow() {
    this.#table.show(
      this.#futures.map((future) => ({ ...future, ...this.view.quote(future.series) })),
      ({ series }) => series,
      (row, { of, expiry, rate, dividends, status }) => {
        const terms = { of, expiry: date(expiry), rate: percent(rate), points: figure(dividends) };
        row.dataset.status = status;
        row.title = t("On {of}, to {expiry}: rate {rate}, dividends {points}", terms);
      },
    );
  }
}

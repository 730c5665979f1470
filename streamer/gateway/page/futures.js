// Each future's fair value, beside its own last trade. A market with none has no such panel.

import { dayAndTime, figure, percent, signed } from "./format.js";
import { get } from "./gateway.js";
import { Panel } from "./panel.js";
import { Table } from "./table.js";

export class FuturesPanel extends Panel {
  #table = new Table(this.element.querySelector("table"), [
    { head: "Future", text: ({ series }) => series },
    { head: "Days", text: ({ days }) => String(days) },
    { head: "Fair value", text: ({ fair_value: fair }) => figure(fair), look: () => "level" },
    { head: "Last", text: ({ price }) => figure(price) },
    { head: "Basis", text: ({ basis }) => signed(basis, 2), look: () => "change" },
    { head: "Implied", text: ({ implied_rate: rate }) => percent(rate), look: () => "change" },
  ]);

  constructor(view) {
    super("futures", view);
  }

  clear() {} // it does not depend on the chosen series

  isDue() {
    this.element.hidden = !this.view.directory.series.some(({ derivation }) => derivation === "future");
    return !this.element.hidden;
  }

  load() {
    return get("futures");
  }

  draw({ futures }) {
    const doubted = futures.find(({ status }) => !["firm", "closed"].includes(status));
    const time = futures[0]?.time;
    this.note([time && dayAndTime(time), doubted?.status].filter(Boolean).join(" · "));
    this.#table.show(
      futures,
      ({ series }) => series,
      (row, { of, expiry, rate, dividends, status }) => {
        row.dataset.status = status;
        row.title = `On ${of}, to ${expiry}: rate ${percent(rate)}, dividends ${figure(dividends)}`;
      },
    );
  }
}

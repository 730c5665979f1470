// The series' settlement values, newest first. A series with none has no such panel.

import { dayOf, figure, timeOfDay } from "./format.js";
import { getOf } from "./gateway.js";
import { sentence, t, term } from "./language.js";
import { SlowPanel } from "./panel.js";
import { Table } from "./table.js";

const kindOf = (type) => (type === "final" ? "final_value" : type);

export class SettlementsPanel extends SlowPanel {
  #table = new Table(this.element.querySelector("table"), [
    { head: "Time", text: ({ time }) => dayOf(time), detail: ({ time }) => timeOfDay(time) },
    {
      head: "Type",
      prose: true,
      text: ({ type }) => term(kindOf(type)),
      detail: ({ reason, replaces }) => {
        const replaced = replaces != null && t("replaces {level}", { level: this.#level(replaces) });
        return [replaced, sentence(reason)].filter(Boolean).join(" · ");
      },
    },
    { head: "Level", text: ({ level }) => this.#level(level) },
    { head: "Status", text: ({ status }) => term(status), look: () => "badge" },
  ]);

  constructor(view) {
    super("settlements", view);
  }

  clear() {
    super.clear();
    this.element.hidden = true;
  }

  load(series) {
    return getOf(series, "settlements");
  }

  draw({ values }) {
    this.element.hidden = !values.length;
    this.note("");
    this.#table.show(
      values.toReversed(),
      ({ type, time }) => `${type} ${time}`,
      (row, { status }) => (row.dataset.status = status),
    );
  }

  #level(level) {
    return figure(level, this.view.quote(this.view.chosen).decimals);
  }
}

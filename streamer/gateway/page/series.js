// The table of every series.

import { direction, figure, move } from "./format.js";
import { sentence, term } from "./language.js";
import { Table } from "./table.js";

export class SeriesPanel {
  #view;
  #table;
  #filter;

  constructor(view, choose) {
    const element = document.getElementById("series");
    this.#view = view;
    this.#filter = element.querySelector("input");
    this.#filter.oninput = () => this.follow();
    this.#table = new Table(element.querySelector("table"), [
      {
        head: "Series",
        prose: true,
        text: ({ series }) => series,
        detail: ({ series, status, value }) =>
          status === "held" ? sentence(value.reason) : view.listing(series).name,
      },
      {
        head: "Level",
        text: ({ level, decimals }) => figure(level, decimals),
        look: () => "level",
      },
      {
        head: "Change",
        text: ({ value }) => move(value?.level, value?.previous_close),
        look: ({ change }) => `change ${direction(change)}`,
      },
      { head: "Status", text: ({ status }) => term(status), look: () => "badge" },
    ]);
    const body = element.querySelector("tbody");
    body.onclick = ({ target }) => choose(target.closest("tr").dataset.key);
    body.onkeydown = (event) => {
      const { previousSibling, nextSibling } = event.target;
      const row = { ArrowUp: previousSibling, ArrowDown: nextSibling, Enter: event.target }[
        event.key
      ];
      if (!row) return;
      event.preventDefault();
      row.focus();
      choose(row.dataset.key);
    };
  }

  follow() {
    const view = this.#view;
    const wanted = this.#filter.value.trim().toLowerCase();
    const wordsOf = (series) => {
      const { name, identifiers = {} } = view.listing(series);
      return [series, name, ...Object.values(identifiers)].join(" ").toLowerCase();
    };
    const names = view.names().filter((series) => !wanted || wordsOf(series).includes(wanted));
    this.#table.show(
      names.map((name) => view.quote(name)),
      ({ series }) => series,
      (row, { series, status, value }) => {
        row.tabIndex = 0;
        row.title = value?.reason ? `${series}: ${sentence(value.reason)}` : series;
        row.dataset.status = status;
        row.ariaCurrent = series === view.chosen;
      },
    );
  }
}

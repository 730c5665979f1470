// The basket: each member's price, weight, and part in the day's move.

import { date, dayAndTime, direction, move, percent, signed, significant } from "./format.js";
import { timeOfDay } from "./format.js";
import { getOf } from "./gateway.js";
import { t, term } from "./language.js";
import { Panel } from "./panel.js";
import { Table } from "./table.js";

const lookOfMove = ({ points }) => direction(points);
const pointsColumn = { head: "Points", text: ({ points }) => signed(points, 2), look: lookOfMove };
const LEAST_POINTS = 0.005;

export class MembersPanel extends Panel {
  #basket;
  #table = new Table(this.element.querySelector("table"), [
    {
      head: "Symbol",
      prose: true,
      text: ({ symbol }) => symbol,
      detail: ({ suspended }) => (suspended ? term("suspended") : ""),
    },
    {
      head: "Price",
      text: ({ price }) => significant(price, 4),
      detail: ({ currency }) => currency ?? "",
      look: ({ traded }) => (traded ? "" : "flat"),
    },
    { head: "Change", text: ({ price, open }) => move(price, open), look: lookOfMove },
    { head: "Weight", text: ({ weight }) => percent(weight) },
    pointsColumn,
  ]);
  #sums = new Table(this.element.querySelector(".sums"), [
    { head: "Change", prose: true, text: ({ label }) => label },
    pointsColumn,
  ]);

  constructor(view) {
    super("members", view);
  }

  get isWanted() {
    return this.view.hasMembers;
  }

  clear() {
    this.#basket = undefined;
    this.#table.clear();
    this.#sums.clear();
  }

  /** A derived series shows the members of the index beneath it. */
  load(series) {
    return getOf(this.view.rootOf(series), "members");
  }

  draw(basket) {
    const { series, members, time, day, status } = (this.#basket = basket);
    const count = members.length;
    this.view.divisors.set(series, basket.divisor);
    const notes = [
      series === this.view.chosen ? count : t("{count} in {series}", { count, series }),
      time ? dayAndTime(time) : t("open of {day}", { day: date(day) }),
      status !== "firm" && term(status),
    ];
    this.note(notes.filter(Boolean).join(" · "));
    this.#table.show(
      members,
      ({ symbol }) => symbol,
      (row, { weight, traded_at: tradedAt }) => {
        row.title = tradedAt ? dayAndTime(tradedAt) : "";
        row.cells[3].className = "weight";
        row.cells[3].style.setProperty("--bar", `${(100 * weight) / members[0].weight}%`);
      },
    );
    this.follow();
  }

  /** The level may be a moment ahead of these prices. That has a line, so the points add up. */
  follow() {
    if (!this.#basket) return;
    const { series, level, time, status, ...basket } = this.#basket;
    const { value, change } = this.view.quote(series);
    const isHeld = status === "held" || value?.status === "held";
    if (isHeld || !time || value?.previous_close !== basket.previous_close) {
      return this.#sums.clear();
    }
    const parts = [
      { key: "other", label: t("Dividends, currency and other"), points: basket.other_points },
      {
        key: "since",
        label: t("Trades since {time}", { time: timeOfDay(time) }),
        points: value.level - level,
      },
    ].filter(({ points }) => Math.abs(points) >= LEAST_POINTS);
    const total = { key: "total", label: t("Change in {series}", { series }), points: change };
    this.#sums.show([...parts, total], ({ key }) => key);
  }
}

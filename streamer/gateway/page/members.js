// The basket: each member's price, weight, and part in the day's move.

import { dayAndTime, direction, move, percent, signed, significant } from "./format.js";
import { getOf } from "./gateway.js";
import { Panel } from "./panel.js";
import { setText, Table } from "./table.js";

const lookOfMove = ({ points }) => direction(points);

export class MembersPanel extends Panel {
  #table = new Table(this.element.querySelector("table"), [
    {
      head: "Symbol",
      text: ({ symbol, suspended }) => (suspended ? `${symbol} (suspended)` : symbol),
    },
    {
      head: "Price",
      text: ({ price }) => significant(price, 4),
      look: ({ traded }) => (traded ? "" : "flat"),
    },
    { head: "Change", text: ({ price, open }) => move(price, open), look: lookOfMove },
    { head: "Weight", text: ({ weight }) => percent(weight) },
    { head: "Points", text: ({ points }) => signed(points, 2), look: lookOfMove },
  ]);

  constructor(view) {
    super("members", view);
  }

  clear() {
    setText(this.element.querySelector(".others"), "");
    this.#table.show([], () => {});
  }

  /** A derived series shows the members of the index beneath it. */
  load(series) {
    return getOf(this.view.rootOf(series), "members");
  }

  draw({ series, members, time, day, other_points: others }) {
    const rest = `Points from dividends, deletions and currency: ${signed(others, 2)}`;
    setText(this.element.querySelector(".others"), Math.abs(others) >= 0.005 ? rest : "");
    const whose = series === this.view.chosen ? "" : ` in ${series}`;
    this.note(`${members.length}${whose} · ${time ? dayAndTime(time) : `open of ${day}`}`);
    this.#table.show(
      members,
      ({ symbol }) => symbol,
      ({ cells }, { weight }) => {
        cells[3].className = "weight";
        cells[3].style.setProperty("--bar", `${(100 * weight) / members[0].weight}%`);
      },
    );
  }
}

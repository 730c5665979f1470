// The day's official values, with the live one at their end.

import { Chart } from "./chart.js";
import { date, figure, timeOfDay } from "./format.js";
import { getOf } from "./gateway.js";
import { term } from "./language.js";
import { Panel } from "./panel.js";

const POINTS_A_DAY = 1500;
const TIME_STEPS = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400, 28_800];

const seconds = (time) => Date.parse(time) / 1000;

const point = ({ time, level, status, seq }) => ({
  seconds: seconds(time),
  level,
  seq,
  status,
  marked: status !== "firm" && status !== "closed",
});

/** In the points of the value with this seq, if the series was rebased while its day traded. */
const rebased = (older, rebases, seq) =>
  rebases
    .filter((rebase) => older.seq < rebase.seq && rebase.seq <= seq && rebase.replaces)
    .reduce((kept, { level, replaces }) => ({ ...kept, level: (kept.level * level) / replaces }), older);

export class IntradayPanel extends Panel {
  #points = [];
  #day;
  #edition;
  #pointed;
  #chart = new Chart(this.element.querySelector(".chart"), {
    labelTime: (at) => timeOfDay(1000 * at).replace(/:00$/, ""),
    timeSteps: TIME_STEPS,
    onCursor: (pointed) => this.#describe((this.#pointed = pointed)),
  });

  constructor(view) {
    super("intraday", view);
  }

  clear() {
    this.#points = [];
    this.#day = undefined;
    this.element.hidden = this.view.isRetired;
    this.#chart.draw([]);
  }

  async load(series) {
    const edition = this.view.directory;
    const step = Math.ceil((seconds(edition.close) - seconds(edition.open)) / POINTS_A_DAY);
    // The last step may have been unfinished, so it is asked for again.
    const kept = edition === this.#edition ? this.#points.slice(0, -1) : [];
    const { day, values, rebases } = await getOf(
      series,
      `intraday?step=${step}&after=${kept.at(-1)?.seq ?? 0}`,
    );
    const points = [...(day === this.#day ? kept : []), ...values.map(point)];
    return { edition, day, points, rebases };
  }

  draw({ edition, day, points, rebases }) {
    this.#edition = edition;
    this.#day = day;
    this.#points = points;
    this.element.hidden = this.view.isRetired && !points.length;
    const { value, status } = this.view.quote(this.view.chosen);
    const isToday = day === edition.day;
    const span = isToday ? [seconds(edition.open), seconds(edition.close)] : undefined;
    const live = isToday && status === "firm" && point(value);
    const isAhead = live && live.seconds > points.at(-1)?.seconds && live.seconds <= span[1];
    const line = points.map((older) => rebased(older, rebases, value?.seq));
    this.#chart.draw(isAhead ? [...line, live] : line, { base: value?.previous_close, span });
    this.#describe(this.#pointed);
  }

  #describe(pointed) {
    if (!pointed) return this.note(this.#day ? date(this.#day) : "");
    const level = figure(pointed.level, this.view.quote(this.view.chosen).decimals);
    this.note(`${timeOfDay(1000 * pointed.seconds)} · ${level} · ${term(pointed.status)}`);
  }
}

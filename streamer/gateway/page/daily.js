// The chart of daily closes, and the return over each period. A dot marks a day that opened with an
// action or a new basket.

import { Chart } from "./chart.js";
import { date, direction, figure, signedPercent } from "./format.js";
import { getOf } from "./gateway.js";
import { sentence, t, term } from "./language.js";
import { NightlyPanel } from "./panel.js";
import { create } from "./table.js";

const DAY_S = 86_400;
const TIME_STEPS = [1, 2, 7, 14, 28, 56, 91, 182, 365, 730, 1826, 3652].map((days) => days * DAY_S);
const MOST_MARKS = 40; // more would hide the line

/** For each close, what puts it in the points of the level shown, so that a rebase shows no move. */
function laterFactors(closes, sinceNewest) {
  const factors = closes.map(() => sinceNewest);
  for (let place = closes.length - 1; place > 0; place--) {
    factors[place - 1] = factors[place] * (closes[place].rebase_factor ?? 1);
  }
  return factors;
}

export class DailyPanel extends NightlyPanel {
  #points = [];
  #returns = [];
  #period = "6m";
  #summary = "";
  #drawnWhileTrading = false;
  #chart = new Chart(this.element.querySelector(".chart"), {
    labelTime: (at) => date(new Date(1000 * at).toISOString().slice(0, 10)),
    timeSteps: TIME_STEPS,
    onCursor: (pointed) => this.#describe(pointed),
  });

  constructor(view) {
    super("daily", view);
  }

  clear() {
    super.clear();
    this.draw({ closes: [], returns: [] });
  }

  /** A close stays in its own points overnight. The next day's first value is in the new ones. */
  get #isTrading() {
    const { value } = this.view.quote(this.view.chosen);
    return Boolean(value) && value.type !== "close" && value.type !== "correction";
  }

  isDue() {
    return super.isDue() || this.#isTrading !== this.#drawnWhileTrading;
  }

  async loadHistory(series) {
    const [daily, { returns, complete }, divisors] = await Promise.all([
      getOf(series, "daily"),
      getOf(series, "returns"),
      this.view.hasMembers ? getOf(series, "divisors") : { changes: [] },
    ]);
    const eventsOf = (causes) => causes.map((cause) => sentence(cause.event));
    const events = new Map(divisors.changes.map(({ day, causes }) => [day, eventsOf(causes)]));
    return { ...daily, complete: complete && daily.complete, returns, events };
  }

  draw({ closes, returns, events, later_rebase_factor: laterFactor = 1 }) {
    this.#drawnWhileTrading = this.#isTrading;
    const factors = laterFactors(closes, this.#isTrading ? laterFactor : 1);
    this.#points = closes.map(({ day, level, rebase_factor: rebased }, place) => ({
      day,
      level: level * factors[place],
      published: factors[place] === 1 ? null : level,
      seconds: Date.parse(day) / 1000,
      marked: events.has(day) || Boolean(rebased),
      events: events.get(day) ?? [],
    }));
    this.#returns = returns;
    this.element.querySelector(".periods").replaceChildren(...returns.map(this.#button, this));
    this.#drawPeriod();
  }

  #button({ period, change }) {
    const shown = create("span", direction(change), signedPercent(change));
    const button = create("button", "", create("small", "", term(period).toUpperCase()), shown);
    button.dataset.period = period;
    button.onclick = () => {
      this.#period = period;
      this.#drawPeriod();
    };
    return button;
  }

  #drawPeriod() {
    const chosen = this.#returns.find(({ period }) => period === this.#period) ?? this.#returns.at(-1);
    for (const button of this.element.querySelectorAll("button")) {
      button.ariaPressed = button.dataset.period === chosen.period;
    }
    const points = this.#points.filter(({ day }) => !chosen || day >= chosen.since);
    const isCrowded = points.filter((point) => point.marked).length > MOST_MARKS;
    const last = points.at(-1);
    this.#summary = chosen
      ? t("{change} from {since} to {until}", {
          change: signedPercent(chosen.change),
          since: date(chosen.since),
          until: date(last.day),
        })
      : "";
    const span = points.length === 1 ? [last.seconds - DAY_S, last.seconds + DAY_S] : undefined;
    this.#chart.draw(isCrowded ? points.map((point) => ({ ...point, marked: false })) : points, {
      span,
    });
    this.#describe();
  }

  #describe(pointed) {
    if (!pointed) return this.note(this.#summary);
    const { day, level, published, events } = pointed;
    const { decimals } = this.view.quote(this.view.chosen);
    const asPublished = published && t("published as {level}", { level: figure(published, decimals) });
    this.note([date(day), figure(level, decimals), asPublished, ...events].filter(Boolean).join(" · "));
  }
}

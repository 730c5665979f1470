// The chosen series in large figures.

import { date, dayAndTime, direction, figure, move, NOTHING } from "./format.js";
import { percent, signed, significant } from "./format.js";
import { locale, sentence, t, term } from "./language.js";
import { create, setText } from "./table.js";

const DIVISOR_DIGITS = 8;
const FACTS = [
  { head: "Time", text: ({ value }) => value && dayAndTime(value.time) },
  { head: "Previous close", text: ({ value, decimals }) => figure(value?.previous_close, decimals) },
  { head: "High", text: ({ value, decimals }) => figure(value?.high, decimals) },
  { head: "Low", text: ({ value, decimals }) => figure(value?.low, decimals) },
  { head: "Traded", text: ({ value }) => percent(value?.coverage, 0) },
  { head: "Divisor", text: ({ divisor }) => significant(divisor, DIVISOR_DIGITS) },
];

const rebaseNotice = (factor, day) =>
  t("Rebased: levels are multiplied by {factor} from {day}.", {
    factor: factor.toLocaleString(locale, { maximumFractionDigits: 12 }),
    day: date(day),
  });

const endingNotice = ({ status, lastDay }) =>
  status === "expired"
    ? t("This future expired on {day}. The level is its final value.", { day: date(lastDay) })
    : t("This series no longer runs. Its last day was {day}.", { day: date(lastDay) });

export class QuotePanel {
  #view;
  #element = document.getElementById("quote");
  #facts = new Map();

  constructor(view) {
    this.#view = view;
    for (const { head, text } of FACTS) {
      const dd = create("dd");
      this.#element.querySelector("dl").append(create("div", "", create("dt", "", t(head)), dd));
      this.#facts.set(dd, text);
    }
  }

  follow() {
    const view = this.#view;
    if (!view.chosen) return;
    const quote = { ...view.quote(view.chosen), divisor: view.divisors.get(view.chosen) };
    const { series, value, decimals, change, status } = quote;
    const { name, description, identifiers = {}, rebase_factor: factor } = view.listing(series);
    const part = (name) => this.#element.querySelector(`.${name}`);
    const kind = value && value.type !== "intraday" ? value.type : "";
    const words = [status, kind === "close" ? "final" : kind, value?.late && "late"];
    const codes = Object.entries(identifiers).map(([by, code]) => `${by.toUpperCase()} ${code}`);
    const level = figure(quote.level, decimals);
    const moved = move(value?.level, value?.previous_close);

    this.#element.dataset.status = status;
    setText(part("title"), name ?? "");
    setText(part("name"), series);
    setText(part("badge"), words.filter(Boolean).map(term).join(" · "));
    setText(part("level"), level);
    setText(part("reason"), status === "firm" ? "" : sentence(value?.reason));
    setText(part("ending"), quote.lastDay ? endingNotice(quote) : "");
    setText(part("rebase"), factor ? rebaseNotice(factor, view.directory.day) : "");
    setText(part("change"), change == null ? "" : `${signed(change, decimals)} (${moved})`);
    setText(part("description"), [description, ...codes].filter(Boolean).join(" · "));
    part("change").className = `change ${direction(change)}`;
    for (const [dd, text] of this.#facts) {
      setText(dd, text(quote) ?? NOTHING);
      dd.parentElement.hidden = dd.textContent === NOTHING;
    }
    const headline = status === "firm" ? `${level} ${moved}` : term(status).toUpperCase();
    document.title = `${headline} · ${series}`;
  }
}

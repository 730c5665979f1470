// What the page knows, which every panel reads.

import { language } from "./language.js";

const USUAL_DECIMALS = 2;

export class View {
  directory = null;
  chosen = null;
  connected = false;
  refusal; // why the gateway last turned the page away, if it said
  values = new Map();
  divisors = new Map();
  #listings = new Map();

  list(directory) {
    this.directory = directory;
    const first = directory.series.find(({ series }) => series === directory.first_series);
    const leading = first ? directory.series.filter(({ index }) => index === first.index) : [];
    const listings = [...leading, ...directory.series, ...(directory.retired ?? [])];
    this.#listings = new Map(listings.map((listing) => [listing.series, listing]));
  }

  /** Today's members are not those of a series that no longer runs. */
  get hasMembers() {
    return Boolean(this.directory) && !this.directory.levels_only && !this.isRetired;
  }

  get isRetired() {
    return Boolean(this.#listings.get(this.chosen)?.last_day);
  }

  /** Its name and description are in the page's language, where they have been translated. */
  listing(series) {
    const listing = this.#listings.get(series);
    return { ...listing, ...listing?.translations?.[language] };
  }

  /** The first index's series, the others that run, and then the retired. */
  names() {
    return [...this.#listings.keys()];
  }

  lists(series) {
    return this.#listings.has(series);
  }

  rootOf(series) {
    const followed = this.#listings.get(series)?.of;
    return this.lists(followed) ? this.rootOf(followed) : series;
  }

  /** With no connection, no value may keep the status that it came with. */
  quote(series) {
    const { last_day: lastDay, final_value: final, decimals } = this.#listings.get(series) ?? {};
    const value = this.values.get(series);
    if (lastDay) {
      const status = final == null ? "retired" : "expired";
      return { series, level: final, decimals, change: null, status, lastDay };
    }
    return {
      series,
      value,
      level: value?.level,
      decimals: decimals ?? decimalsOf(value),
      change: value?.previous_close == null ? null : value.level - value.previous_close,
      status: this.connected ? (value?.status ?? "waiting") : "offline",
    };
  }
}

function decimalsOf(value) {
  const figures = value ? [value.level, value.previous_close, value.high, value.low] : [];
  const counts = figures.map((figure) => String(figure).split(".")[1]?.length ?? 0);
  return Math.min(10, Math.max(USUAL_DECIMALS, ...counts));
}

// What the page knows, which every panel reads.

const USUAL_DECIMALS = 2;

export class View {
  directory = null;
  chosen = null;
  connected = false;
  values = new Map();
  #listings = new Map();

  list(directory) {
    this.directory = directory;
    this.#listings = new Map(directory.series.map((listing) => [listing.series, listing]));
  }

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
    const value = this.values.get(series);
    return {
      series,
      value,
      decimals: this.#listings.get(series)?.decimals ?? decimalsOf(value),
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

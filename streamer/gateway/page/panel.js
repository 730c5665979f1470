// A panel about the chosen series, which asks the gateway for what it shows.

import { Refusal } from "./gateway.js";
import { sentence, t } from "./language.js";
import { setText } from "./table.js";

const SLOW_MS = 3000;

/** A subclass has `clear()`, `async load(series)` and `draw(loaded)`, and may have `isDue()`. */
export class Panel {
  #series;
  #loading;

  constructor(id, view) {
    this.element = document.getElementById(id);
    this.view = view;
  }

  note(text) {
    setText(this.element.querySelector(".note"), text);
  }

  /** A panel that has no place, as for a key without members, asks for nothing. */
  get isWanted() {
    return true;
  }

  isDue() {
    return true;
  }

  async refresh() {
    const series = this.view.chosen;
    if (series !== this.#series) {
      this.#series = series;
      this.#loading = null;
      this.note("");
      this.clear();
    }
    if (!series || this.#loading || !this.isWanted || !this.isDue()) return;
    const loading = (this.#loading = this.load(series).catch((error) => error));
    const loaded = await loading;
    if (loading !== this.#loading) return; // another series was chosen meanwhile
    this.#loading = null;
    this.element.classList.toggle("outdated", loaded instanceof Error);
    if (loaded instanceof Error)
      this.note(loaded instanceof Refusal ? sentence(loaded.message) : t("not loaded"));
    else this.draw(loaded);
  }
}

/** One whose answer changes only with the state, or on connecting anew. */
export class NightlyPanel extends Panel {
  #edition;

  clear() {
    this.#edition = undefined;
  }

  isDue() {
    return this.#edition !== this.view.directory;
  }

  async load(series) {
    const edition = this.view.directory;
    const loaded = await this.loadHistory(series);
    if (loaded.complete && series === this.view.chosen) this.#edition = edition;
    return loaded;
  }
}

/** One whose answer changes seldom: it asks with each new state, and every few seconds. */
export class SlowPanel extends Panel {
  #edition;
  #askedMs = 0;

  clear() {
    this.#edition = undefined;
  }

  isDue() {
    const isDue = this.#edition !== this.view.directory || Date.now() - this.#askedMs > SLOW_MS;
    if (isDue) [this.#edition, this.#askedMs] = [this.view.directory, Date.now()];
    return isDue;
  }
}

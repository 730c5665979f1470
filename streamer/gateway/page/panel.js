// A panel about the chosen series, which asks the gateway for what it shows.

import { Refusal } from "./gateway.js";
import { setText } from "./table.js";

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
    if (!series || this.#loading || !this.isDue()) return;
    const loading = (this.#loading = this.load(series).catch((error) => error));
    const loaded = await loading;
    if (loading !== this.#loading) return; // another series was chosen meanwhile
    this.#loading = null;
    this.element.classList.toggle("outdated", loaded instanceof Error);
    if (loaded instanceof Error)
      this.note(loaded instanceof Refusal ? loaded.message : "not loaded");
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

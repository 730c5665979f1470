// A table that is updated in place, so that scrolling, focus and selected text survive.

import { t } from "./language.js";

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function create(tag, className = "", ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

/** Children that are as they were stay in place, so that a command can be selected and copied. */
export function replaceIfChanged(parent, children) {
  children.forEach((child, place) => {
    const old = parent.children[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

export class Table {
  #body;
  #columns;
  #rows = new Map();

  /**
   * A column has a `head` and a `text(item)`. It may have a `look(item)`, which gives the text's
   * class, a `detail(item)` to go beneath it, and `prose`, to be set left and to wrap.
   */
  constructor(table, columns) {
    const heads = table.createTHead().insertRow();
    heads.append(...columns.map(({ head, prose }) => create("th", prose ? "prose" : "", t(head))));
    this.#body = table.createTBody();
    this.#columns = columns;
  }

  /** Show these items in this order. `finish(row, item)` may add to each row. */
  show(items, keyOf, finish = () => {}) {
    const keys = new Set(items.map(keyOf));
    for (const [key, row] of this.#rows) {
      if (!keys.has(key)) {
        row.remove();
        this.#rows.delete(key);
      }
    }
    let next = this.#body.firstChild;
    for (const item of items) {
      const row = this.#rows.get(keyOf(item)) ?? this.#addRow(keyOf(item));
      if (row === next) next = row.nextSibling;
      else this.#body.insertBefore(row, next);
      this.#columns.forEach(({ text, look, detail }, place) => {
        const [span, small] = row.cells[place].children;
        setText(small, detail?.(item) ?? "");
        setText(span, text(item));
        span.className = look?.(item) ?? "";
      });
      finish(row, item);
    }
  }

  clear() {
    this.show([], () => {});
  }

  #addRow(key) {
    const row = document.createElement("tr");
    row.dataset.key = key;
    for (const { head, prose } of this.#columns) {
      const cell = create("td", prose ? "prose" : "", create("span"), create("small"));
      row.appendChild(cell).dataset.head = t(head);
    }
    this.#rows.set(key, row);
    return row;
  }
}

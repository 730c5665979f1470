// A table that is updated in place, so that scrolling, focus and selected text survive.

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export class Table {
  #body;
  #columns;
  #rows = new Map();

  /** A column has a `head` and a `text(item)`. Its `look(item)`, if any, gives the cell's class. */
  constructor(table, columns) {
    const heads = table.createTHead().insertRow();
    for (const { head } of columns) heads.appendChild(document.createElement("th")).append(head);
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
      this.#columns.forEach(({ text, look }, place) => {
        const span = row.cells[place].firstChild;
        setText(span, text(item));
        span.className = look?.(item) ?? "";
      });
      finish(row, item);
    }
  }

  #addRow(key) {
    const row = document.createElement("tr");
    row.dataset.key = key;
    this.#columns.forEach(() => row.insertCell().append(document.createElement("span")));
    this.#rows.set(key, row);
    return row;
  }
}

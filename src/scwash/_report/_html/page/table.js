// A table that sorts, and shows one page at a time, so that its speed does not depend on its length.

import { count, element } from "./text.js";

const collator = new Intl.Collator("en", { numeric: true });

/** Order two values. Those that are missing go last in either direction. */
function compare(a, b, sign) {
  if (typeof a === "string") return sign * collator.compare(a, b);
  return Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0;
}

export class Table {
  #rows = [];
  #page = 0;
  #sort = null;
  #chosen = null;

  /** `cells(row)` gives a row's `td` elements. The first holds a button, which makes the row reachable by keyboard. */
  constructor(root, { pageSize, noun, cells, onChoose }) {
    Object.assign(this, { pageSize, noun, cells, onChoose });
    [this.head, this.body, this.status] = ["thead", "tbody", "[role=status]"].map((part) => root.querySelector(part));
    [this.previous, this.next] = root.querySelectorAll(".pager button");
    this.previous.onclick = () => this.#turnTo(this.#page - 1);
    this.next.onclick = () => this.#turnTo(this.#page + 1);
    this.body.onkeydown = (event) => this.#step(event);
  }

  /** Each column has a `heading`, a `value(row)` to sort by, and says whether it holds `words`. */
  setColumns(columns) {
    this.columns = columns;
    const headings = columns.map(({ heading, words }) => {
      const button = element("button", { type: "button", onclick: () => this.#sortBy(heading) }, heading);
      return element("th", { scope: "col", className: words ? "words" : "" }, button);
    });
    this.head.replaceChildren(element("tr", {}, ...headings));
  }

  /** Show these rows, in this order unless a column is sorted. */
  setRows(rows) {
    this.given = rows;
    const column = this.columns.find(({ heading }) => heading === this.#sort?.heading);
    this.#rows = rows;
    if (column) {
      const keyed = rows.map((row) => [column.value(row), row]);
      this.#rows = keyed.sort(([a], [b]) => compare(a, b, this.#sort.sign)).map(([, row]) => row);
    }
    this.head.querySelectorAll("th").forEach((th, i) => {
      if (this.columns[i] === column) th.setAttribute("aria-sort", this.#sort.sign > 0 ? "ascending" : "descending");
      else th.removeAttribute("aria-sort");
    });
    this.#turnTo(0);
  }

  get first() {
    return this.#rows[0];
  }

  /** Mark a row as the chosen one. */
  mark(row) {
    this.#chosen = row;
    [...this.body.rows].forEach((tr, i) => tr.setAttribute("aria-current", this.#rows[this.#start + i] === row));
  }

  /** Turn to the page of a row, and say whether the table has it. */
  reveal(row) {
    const place = this.#rows.indexOf(row);
    if (place >= 0) this.#turnTo(Math.floor(place / this.pageSize));
    return place >= 0;
  }

  get #start() {
    return this.#page * this.pageSize;
  }

  /** Go from rising to falling, and then back to the given order. */
  #sortBy(heading) {
    const sign = this.#sort?.heading === heading ? this.#sort.sign : 0;
    this.#sort = sign < 0 ? null : { heading, sign: sign ? -1 : 1 };
    this.setRows(this.given);
  }

  #turnTo(page) {
    this.#page = page;
    const total = this.#rows.length;
    const end = Math.min(this.#start + this.pageSize, total);
    const line = (row) => element("tr", { onclick: () => this.onChoose(row) }, ...this.cells(row));
    this.body.replaceChildren(...this.#rows.slice(this.#start, end).map(line));
    this.mark(this.#chosen);
    const range = `${count(this.#start + 1)}–${count(end)} of ${count(total)}`;
    this.status.textContent = total ? range : `No ${this.noun} matches.`;
    this.previous.disabled = !page;
    this.next.disabled = end === total;
  }

  /** Let the arrow keys walk through the rows, across pages. */
  #step(event) {
    const by = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    const place = this.#start + event.target.closest("tr").sectionRowIndex + by;
    if (!(place in this.#rows)) return;
    event.preventDefault();
    this.reveal(this.#rows[place]);
    this.body.rows[place - this.#start].querySelector("button").focus();
  }
}

// The table of pathways. A pathway is its position in the study's list of them.

import { Table } from "./table.js";
import { byId, CALLS, count, element, number } from "./text.js";

const PATHWAYS_ON_A_PAGE = 10;

export class PathwayTable {
  /** `onChoose` gets a pathway's `name`, and its `members` as a set of genes. */
  constructor({ sets, kinds }, onChoose) {
    Object.assign(this, { all: sets, kinds });
    const choose = (set) => {
      onChoose({
        name: sets.names[set],
        members: new Set(sets.members.subarray(sets.starts[set], sets.starts[set + 1])),
      });
      this.table.mark(set);
    };
    const cells = (set) => this.#cells(set);
    this.table = new Table(byId("pathway-table"), {
      pageSize: PATHWAYS_ON_A_PAGE,
      noun: "pathway",
      cells,
      onChoose: choose,
    });
    const numbers = Object.entries(sets.headings);
    this.table.setColumns([
      { heading: "pathway", words: true, value: (set) => sets.names[set] },
      { heading: "called", words: true, value: (set) => -this.#of(this.tested.kinds, set) },
      ...numbers.map(([column, heading]) => ({ heading, value: (set) => this.#of(this.tested.columns[column], set) })),
      { heading: "genes that carry it", words: true, value: (set) => this.#of(this.tested.carriers, set) },
    ]);
    byId("pathway-search").oninput = () => this.#filter();
  }

  /** Show the pathways that one fit tested. */
  setTested(tested) {
    this.tested = tested;
    this.ranks = new Map(Array.from(tested.ranked, (set, rank) => [set, rank]));
    byId("pathways-note").textContent = tested.ranked.length
      ? tested.cut
      : "None had a size that could be tested here.";
    this.#filter();
  }

  #of(values, set) {
    return values[this.ranks.get(set)];
  }

  #filter() {
    const query = byId("pathway-search").value.trim().toLowerCase();
    this.table.setRows([...this.ranks.keys()].filter((set) => this.all.names[set].toLowerCase().includes(query)));
  }

  #cells(set) {
    const { kinds, columns, sameAs, carriers } = this.tested;
    const [kind, twin] = [this.kinds[this.#of(kinds, set)], this.#of(sameAs, set)];
    const note = element("span", { className: "note" }, twin && `Mostly the same genes as: ${twin}`);
    const cell = (column) => element("td", {}, (column === "size" ? count : number)(this.#of(columns[column], set)));
    return [
      element("td", {}, element("button", { type: "button" }, this.all.names[set]), note),
      element("td", { className: `words ${kind}` }, CALLS[kind]),
      ...Object.keys(this.all.headings).map(cell),
      element("td", { className: "words" }, this.#of(carriers, set)),
    ];
  }
}

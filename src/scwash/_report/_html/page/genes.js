// The genes of one fit, and their table. A gene is its position in the study's list of names.

import { Table } from "./table.js";
import { byId, CALLS, count, element, number } from "./text.js";

const GENES_ON_A_PAGE = matchMedia("(max-width: 60rem)").matches ? 8 : 20;
const KIND_ORDER = ["up", "down", "ordinary", "none", "unlisted", "untested"];

/** Look a fit's results up by gene. */
export class Genes {
  constructor(study, fit) {
    Object.assign(this, { study, fit });
    this.ranks = new Int32Array(study.ids.length).fill(-1);
    fit.ranked.forEach((gene, rank) => (this.ranks[gene] = rank));
    this.all = [...fit.ranked, ...[...this.ranks.keys()].filter((gene) => this.ranks[gene] < 0)];
  }

  value(column, gene) {
    return this.fit.columns[column][this.ranks[gene]] ?? NaN;
  }

  /** Return one of `KIND_ORDER`. An unlisted gene was tested, but the file had no room for its numbers. */
  kind(gene) {
    if (this.ranks[gene] >= 0) return this.study.kinds[this.fit.kinds[this.ranks[gene]]];
    return this.fit.reasons[this.fit.status[gene]] ? "untested" : "unlisted";
  }

  /** Say why a gene has no numbers, if it has none. */
  absence(gene) {
    if (this.ranks[gene] >= 0) return "";
    return this.fit.reasons[this.fit.status[gene]] || "Tested, but too far down the list for this file.";
  }
}

export class GeneTable {
  #members = null;

  constructor(study, onChoose) {
    this.study = study;
    this.folded = study.ids.map((id, gene) => [id.toLowerCase(), study.names[gene].toLowerCase()]);
    const cells = (gene) => this.#cells(gene);
    this.table = new Table(byId("gene-table"), { pageSize: GENES_ON_A_PAGE, noun: "gene", cells, onChoose });
  }

  setGenes(genes) {
    this.genes = genes;
    const numbers = Object.entries(genes.fit.headings);
    this.table.setColumns([
      { heading: "gene", words: true, value: (gene) => this.study.names[gene] },
      { heading: "called", words: true, value: (gene) => KIND_ORDER.indexOf(genes.kind(gene)) },
      ...numbers.map(([column, heading]) => ({ heading, value: (gene) => genes.value(column, gene) })),
    ]);
    const note = `The most certain genes come first; click a heading to sort. Genes are ${genes.fit.rule}.`;
    byId("genes-note").textContent = `${note} ${genes.fit.cut}`;
    this.filter();
  }

  /** Keep to the genes of a pathway, or with `null` to none, and drop the other filters. */
  restrict(pathway) {
    this.#members = pathway?.members;
    byId("in-pathway").hidden = !pathway;
    byId("in-pathway").firstChild.textContent = pathway ? `Genes of: ${pathway.name}` : "";
    byId("search").value = byId("show").value = "";
    this.filter();
  }

  /** List the genes that the controls ask for, and return the one most likely meant: an exact match, if any. */
  filter() {
    const kinds = byId("show").value.split(" ").filter(Boolean);
    const wanted = (gene) =>
      (!kinds.length || kinds.includes(this.genes.kind(gene))) && (this.#members?.has(gene) ?? true);
    const typed = byId("search").value.trim();
    const query = typed.toLowerCase();
    const partial = this.genes.all.filter((gene) => this.folded[gene].some((name) => name.includes(query)));
    // Text that is part of no name may be a list, whose entries must then match exactly.
    const entries = (partial.length ? [typed] : typed.split(/[\s,]+/)).filter(Boolean);
    const terms = new Set(entries.map((entry) => entry.toLowerCase()));
    const exact = this.genes.all.filter((gene) => this.folded[gene].some((name) => terms.has(name)));
    this.table.setRows([...new Set([...exact, ...partial])].filter(wanted));

    const found = new Set(exact.flatMap((gene) => this.folded[gene]));
    const unknown = partial.length ? [] : entries.filter((entry) => !found.has(entry.toLowerCase()));
    const hidden = exact.filter((gene) => !wanted(gene)).map((gene) => this.study.names[gene]);
    const note = (why, names) => (names.length ? `${why}: ${[...new Set(names)].join(", ")}. ` : "");
    byId("not-found").textContent = (note("Not in the data", unknown) + note("Hidden by the filter", hidden)).trim();
    return exact.find(wanted) ?? exact[0] ?? this.table.first;
  }

  #cells(gene) {
    const [name, id, kind] = [this.study.names[gene], this.study.ids[gene], this.genes.kind(gene)];
    const columns = Object.keys(this.genes.fit.headings);
    const first = element("td", {}, element("button", { type: "button", title: id }, name));
    const className = `words ${kind}`;
    const absence = this.genes.absence(gene);
    if (absence) return [first, element("td", { className, colSpan: columns.length + 1 }, absence)];
    const cell = (column) =>
      element("td", {}, (column === "n_observed" ? count : number)(this.genes.value(column, gene)));
    return [first, element("td", { className }, CALLS[kind]), ...columns.map(cell)];
  }
}

// Effects against their certainty, as `pl.volcano` draws them.

import { axis, draw, label, literal } from "./plot.js";
import { byId, count, number } from "./text.js";

const LEAST_HEIGHT = 2; // so that noise does not fill the panel and pass for signal
const CELLS = [240, 120]; // across and up: each is about half as wide as a point
const MARGIN = 0.05;
const DOUBLE_CLICK = 700; // ms; the first click may choose a gene, and drawing that can outlast Plotly's 300
const LAYERS = {
  none: { name: () => "not called", marker: { size: 4.5 } },
  ordinary: { name: (n) => `${n} ordinary only`, marker: { size: 5.5, symbol: "diamond" } },
  down: { name: (n) => `${n} down`, marker: { size: 5.5 } },
  up: { name: (n) => `${n} up`, marker: { size: 5.5 } },
};

const extent = (values, start) => values.reduce(([lo, hi], v) => [v < lo ? v : lo, v > hi ? v : hi], start);
const padded = ([low, high]) => [low - MARGIN * (high - low), high + MARGIN * (high - low)];

export class Volcano {
  #node = byId("volcano");
  #listening = false;

  constructor(study, onChoose) {
    Object.assign(this, { study, onChoose });
  }

  /** Place the genes, by their shrunk effects or not. The arrays here are in the order of certainty. */
  setGenes(genes, shrunk) {
    const { columns, reach } = genes.fit;
    const heights = columns[shrunk ? "lfsr" : "pvalue"].map((rate) => -Math.log10(rate));
    const ceiling = 1.1 * extent(heights.filter(Number.isFinite), [0, LEAST_HEIGHT])[1];
    Object.assign(this, { genes, shrunk, x: columns[shrunk ? "effect" : "estimate"] });
    this.y = heights.map((height) => Math.min(height, ceiling));
    this.ceiling = heights.includes(Infinity) ? ceiling : null;
    this.view = this.whole = [extent(this.x, [-reach, reach]), [0, ceiling]].map(padded);
    this.traces = null;
  }

  /** Ring the genes of a pathway, or with `null` none. */
  setPathway(pathway) {
    this.members = pathway?.members;
    this.traces = null;
  }

  async show(gene) {
    this.gene = gene;
    this.traces ??= this.#traces();
    await draw(this.#node, this.traces, this.#layout(), { doubleClick: false, doubleClickDelay: DOUBLE_CLICK });
    if (this.#listening) return;
    this.#listening = true;
    this.#node.on(
      "plotly_click",
      ({ points }) => Number.isInteger(points[0].customdata) && this.onChoose(points[0].customdata),
    );
    this.#node.on("plotly_doubleclick", () => this.#zoom(this.whole));
    this.#node.on("plotly_relayout", (change) => {
      const { xaxis, yaxis } = this.#node.layout;
      if (Object.keys(change).some((key) => key.includes("range"))) this.#zoom([xaxis.range, yaxis.range]);
    });
  }

  #zoom(view) {
    [this.view, this.traces] = [view, null];
    this.show(this.gene);
  }

  /** Leave out the points that others would hide, since SVG is slow with many. Zooming in brings them back. */
  #visible(ranks) {
    const [view, taken] = [this.view, new Set()];
    const cell = (value, k) => Math.round((CELLS[k] * (value - view[k][0])) / (view[k][1] - view[k][0]));
    return ranks.filter((rank) => {
      const [i, j] = [cell(this.x[rank], 0), cell(this.y[rank], 1)];
      const key = i * (CELLS[1] + 1) + j;
      return i >= 0 && i <= CELLS[0] && j >= 0 && j <= CELLS[1] && !taken.has(key) && taken.add(key);
    });
  }

  #traces() {
    const { ranked } = this.genes.fit;
    const ranks = [...ranked.keys()];
    const trace = (own, name, marker) => ({
      type: "scatter",
      mode: "markers",
      hoverinfo: "text",
      name,
      marker,
      x: own.map((rank) => this.x[rank]),
      y: own.map((rank) => this.y[rank]),
      customdata: own.map((rank) => ranked[rank]),
      text: own.map((rank) => `${literal(this.study.names[ranked[rank]])}<br>${number(this.x[rank])}`),
    });
    const layers = Object.entries(LAYERS).map(([kind, { name, marker }]) => {
      const own = ranks.filter((rank) => this.genes.kind(ranked[rank]) === kind);
      return trace(this.#visible(own), name(count(own.length)), { ...marker, color: this.study.colours[kind] });
    });
    const ring = { size: 8, symbol: "circle-open", color: "black", line: { width: 1.3 } };
    const members = trace(
      ranks.filter((rank) => this.members?.has(ranked[rank])),
      "in the pathway",
      ring,
    );
    return [...layers, members];
  }

  #layout() {
    const range = (k) => ({ range: [...this.view[k]] }); // a copy, since Plotly writes to it
    const zero = this.ceiling === null ? "" : "<br>(0 on the dotted line)";
    return {
      xaxis: axis(this.study.labels[this.shrunk ? "effect" : "estimate"], range(0)),
      yaxis: axis(`certainty: −log10 ${this.shrunk ? "lfsr" : "p-value"}${zero}`, range(1)),
      showlegend: true,
      legend: {
        orientation: "h",
        x: 0,
        y: 1,
        yanchor: "bottom",
        itemsizing: "constant",
        itemclick: false,
        itemdoubleclick: false,
      },
      shapes: this.#lines(),
      annotations: this.#pointer(),
    };
  }

  /** Mark the least effect, the rates of zero, and the last call where the height alone decides. */
  #lines() {
    const line = (dash) => ({
      type: "line",
      layer: "below",
      line: { color: this.study.colours.ink, width: 0.8, dash },
    });
    const level = (y, dash) => ({ ...line(dash), xref: "paper", x0: 0, x1: 1, y0: y, y1: y });
    const upright = (x) => ({ ...line("dash"), yref: "paper", y0: 0, y1: 1, x0: x, x1: x });
    const { minEffect, shrunk } = this.study;
    const called = this.y.filter((_, rank) => ["up", "down"].includes(this.genes.kind(this.genes.fit.ranked[rank])));
    const hasCut = called.length && this.shrunk === shrunk && !this.genes.fit.cut;
    return [
      ...(hasCut ? [level(extent(called, [Infinity, 0])[0], "dash")] : []),
      ...(this.ceiling === null ? [] : [level(this.ceiling, "dot")]),
      ...(minEffect ? [upright(-minEffect), upright(minEffect)] : []),
    ];
  }

  /** Point at the chosen gene, from the side that has more room. */
  #pointer() {
    const rank = this.genes.ranks[this.gene];
    const [x, y, view] = [this.x[rank], this.y[rank], this.view];
    if (!Number.isFinite(x + y)) return [];
    const inwards = (value, [low, high]) => (value > (low + high) / 2 ? -1 : 1);
    const from = { ax: 45 * inwards(x, view[0]), ay: -24 * inwards(y, view[1]) };
    const look = { bgcolor: "white", bordercolor: this.study.colours.ink, arrowhead: 2, arrowwidth: 1.3, standoff: 2 };
    return [{ x, y, text: label(this.study.names[this.gene], 20), ...from, ...look }];
  }
}

// The chosen gene: its result in words, and its value in each sample before and after adjustment.

import { axis, draw, label, literal, samplePoints, valueOf } from "./plot.js";
import { byId, count, element, number } from "./text.js";

const GOLDEN = 0.618034; // its multiples spread evenly, so the jitter needs no random numbers
const MOST_JOINED = 100; // samples, beyond which the lines between partners would hide the points
const LONGEST_TICK = 24;
const MOST_UPRIGHT = 3; // levels; more are slanted even when they are broken
const VERDICTS = {
  up: "Called up.",
  down: "Called down.",
  none: "Not called.",
  ordinary: "Called only by an ordinary test, which allows for no hidden factors.",
};

function verdict(genes, gene) {
  const [kind, absence] = [genes.kind(gene), genes.absence(gene)];
  if (absence) return [absence];
  const { labels, shrunk, minEffect } = genes.study;
  const said = (column) => number(genes.value(column, gene));
  const rate = shrunk ? "lfsr" : "qvalue";
  return [
    element("span", { className: kind }, VERDICTS[kind]),
    ` The ${shrunk ? "shrunk " : ""}${labels.effect} is ${said("effect")} (SD ${said("effect_sd")}),`,
    ` with ${rate} ${said(rate)}${minEffect ? ` for a change beyond ±${minEffect}` : ""}.`,
    ` A plain fit gives ${said("estimate_ols")}.`,
    genes.fit.outliers[genes.ranks[gene]] ? " One wild value was pulled in before the fit." : "",
  ];
}

/** Return a sample's place across the plot: its number, or near its level. */
function places({ x, partners }) {
  if (!x.levels) return x.values.map((value) => value ?? NaN);
  return Array.from(x.values, (level, i) => level + 0.4 * ((((partners?.values[i] ?? i) * GOLDEN) % 1) - 0.5));
}

/** Join points by a line within each list of them. */
function strokes(lists, color, width) {
  const points = lists.flatMap((list) => [...list, [null, null]]);
  const [x, y] = [0, 1].map((k) => points.map((point) => point[k]));
  return { type: "scatter", mode: "lines", hoverinfo: "skip", x, y, line: { color, width } };
}

function panel(samples, values, colours) {
  const { x: variable, partners, names } = samples;
  const x = places(samples);
  const having = (labels) => (_, k) =>
    [...x.keys()].filter((i) => labels.values[i] === k && Number.isFinite(values[i]));
  const joined = partners && names.length <= MOST_JOINED ? partners.levels.map(having(partners)) : [];
  const lines = joined.map((own) => own.map((i) => [x[i], values[i]]).sort(([a], [b]) => a - b));
  const means = (variable.levels ?? []).map(having(variable)).map((own, k) => {
    const mean = own.reduce((sum, i) => sum + values[i], 0) / own.length;
    return own.length
      ? [
          [k - 0.35, mean],
          [k + 0.35, mean],
        ]
      : [];
  });
  const hover = (i) =>
    `${literal(names[i])}<br>${literal(valueOf(variable, i))}<br>${Number(values[i].toPrecision(6))}`;
  const points = samplePoints(x, values, hover, variable.levels && variable, colours);
  return [strokes(lines, colours.none, 0.8), ...points, strokes(means, colours.ink, 1.5)];
}

/** Break a level's name at a space past its middle, or else at its last. Plotly would slant it, at the points' cost. */
function tick(level, _, levels) {
  const text = label(level, LONGEST_TICK);
  const cut = [text.indexOf(" ", text.length / 2), text.lastIndexOf(" ")].find((place) => place > 0);
  const crowded = levels.length <= MOST_UPRIGHT && level.length > LONGEST_TICK / 3;
  return cut && crowded ? `${text.slice(0, cut)}<br>${text.slice(cut + 1)}` : text;
}

function layout({ x: { name, levels } }, adjusted, scale) {
  const ticks = levels && {
    tickvals: [...levels.keys()],
    ticktext: levels.map(tick),
    range: [-0.6, levels.length - 0.4],
  };
  const across = (domain) => axis(label(name), { ...ticks, domain, fixedrange: true, tickfont: { size: 11 } });
  const heading = (text, xref) => ({ text, xref, yref: "paper", x: 0.5, y: 1, yanchor: "bottom", showarrow: false });
  const shared = { yaxis: axis(scale, { fixedrange: true, showgrid: true, gridcolor: "#eef1f4" }), showlegend: false };
  if (!adjusted)
    return {
      ...shared,
      xaxis: across([0, 1]),
      annotations: [heading("not adjusted, as it was not tested", "x domain")],
    };
  const annotations = [heading("before adjustment", "x domain"), heading("after adjustment", "x2 domain")];
  return { ...shared, xaxis: across([0, 0.48]), xaxis2: across([0.52, 1]), annotations };
}

function caption({ x, partners, names, removed }, values, adjusted) {
  const gaps = values.filter(Number.isNaN).length;
  return [
    `Each point is a sample${x.levels ? ", and bars are means" : ""}.`,
    partners && names.length <= MOST_JOINED ? `Lines join samples of the same ${partners.name}.` : "",
    gaps ? `${count(gaps)} of ${count(names.length)} samples ${gaps > 1 ? "have" : "has"} no value.` : "",
    adjusted ? removed : "",
  ].join(" ");
}

export async function showGene(genes, gene) {
  const {
    study,
    fit: { samples },
  } = genes;
  const [name, id] = [study.names[gene], study.ids[gene]];
  byId("gene-name").replaceChildren(name, " ", element("span", { className: "note" }, id === name ? "" : id));
  byId("gene-verdict").replaceChildren(...verdict(genes, gene));

  const row = samples.genes?.indexOf(gene) ?? -1;
  if (row < 0) {
    byId("gene-plot").hidden = true;
    byId("gene-caption").textContent = samples.why ?? samples.cut;
    return;
  }
  const n = samples.names.length;
  const [before, after] = [samples.before, samples.after].map((all) => all.subarray(row * n, (row + 1) * n));
  const right = after.length ? panel(samples, after, study.colours) : [];
  const traces = [...panel(samples, before, study.colours), ...right.map((trace) => ({ ...trace, xaxis: "x2" }))];
  byId("gene-caption").textContent = caption(samples, before, after.length > 0);
  await draw(byId("gene-plot"), traces, layout(samples, after.length > 0, study.labels.expression));
}

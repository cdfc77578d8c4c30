// What the plots share. They are drawn as SVG, so they need no WebGL, and can be saved as vectors.

import { byId, number } from "./text.js";
import { inflateText } from "./unpack.js";

const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down"];
const LONGEST_LABEL = 32;

/** Start Plotly. The page's policy lets this script run because it lists the hash of the text. */
export async function loadLibrary() {
  const script = document.createElement("script");
  script.textContent = await inflateText(byId("library").textContent);
  document.head.append(script);
}

/** Keep Plotly from reading tags, entities, mathematics or templates into a name. All names pass through here. */
export const literal = (text) => text.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Do as `literal`, and cut a long name in the middle, since names often differ only at one end. */
export function label(text, longest = LONGEST_LABEL) {
  const [letters, half] = [[...text], longest / 2];
  return literal(
    letters.length > longest ? [...letters.slice(0, half - 1), "…", ...letters.slice(-half)].join("") : text,
  );
}

export function axis(title, more) {
  const line = { showline: true, linecolor: "#8a949e", ticks: "outside", ticklen: 3, tickcolor: "#8a949e" };
  return { title: { text: title, standoff: 6 }, automargin: true, showgrid: false, zeroline: false, ...line, ...more };
}

export function draw(node, traces, layout, settings) {
  const shared = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 50, r: 10, t: 28, b: 40 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", font: { color: "#1f2933" } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must still scroll the page
    modebar: { orientation: "v", bgcolor: "transparent", color: "#8a949e", activecolor: "#1f2933" },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["toImage"]],
    toImageButtonOptions: { format: "svg", filename: node.id, width: null, height: null },
  };
  node.hidden = false;
  return Plotly.react(node, traces, { ...shared, ...layout }, { ...config, ...settings });
}

/** Say what a variable is in one sample. */
export function valueOf({ levels, values }, sample) {
  return levels ? (levels[values[sample]] ?? "missing") : number(values[sample] ?? NaN);
}

/** Draw a point for each sample that has a place, coloured by a variable's labels or numbers. */
export function samplePoints(x, y, hover, variable, colours) {
  const placed = [...x.keys()].filter((i) => Number.isFinite(x[i]) && Number.isFinite(y[i]));
  const size = Math.min(Math.max(60 / Math.sqrt(x.length), 4), 10);
  const trace = (own, name, marker) => ({
    type: "scatter",
    mode: "markers",
    hoverinfo: "text",
    name,
    x: own.map((i) => x[i]),
    y: own.map((i) => y[i]),
    text: own.map(hover),
    marker: { size, opacity: 0.85, ...marker },
  });
  if (!variable) return [trace(placed, "", { color: colours.down })];

  const { name, levels, values } = variable;
  const known = placed.filter((i) => Number.isFinite(values[i]));
  const missing = trace(
    placed.filter((i) => !Number.isFinite(values[i])),
    "missing",
    { color: colours.none },
  );
  if (!levels) {
    const colorbar = { title: { text: label(name), side: "right" }, thickness: 10, outlinewidth: 0 };
    return [trace(known, "", { color: known.map((i) => values[i]), colorscale: "Viridis", colorbar }), missing];
  }
  // The two counts share no divisor, so that colour and symbol together tell many levels apart.
  const look = (k) => ({ color: colours.levels[k % colours.levels.length], symbol: SYMBOLS[k % SYMBOLS.length] });
  return [
    ...levels.map((level, k) =>
      trace(
        known.filter((i) => values[i] === k),
        label(level),
        look(k),
      ),
    ),
    missing,
  ];
}

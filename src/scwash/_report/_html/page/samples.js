// The samples' principal components, before and after adjustment.

import { axis, draw, label, literal, samplePoints, valueOf } from "./plot.js";
import { byId, number, offer } from "./text.js";

const STAGES = ["before", "after"];
const MOST_IN_LEGEND = 30; // as many as colour and symbol tell apart

function drawStage(samples, stage, variable, colours) {
  const { x, y, shares } = samples.components[stage];
  const about = (i) => [
    samples.names[i],
    `${variable.name}: ${valueOf(variable, i)}`,
    `weight: ${number(samples.weights[i])}`,
  ];
  const hover = (i) => about(i).map(literal).join("<br>");
  const component = (k) => axis(`PC${k + 1} (${Math.round(100 * shares[k])}% of the variance)`);
  const below = { orientation: "h", yref: "container", y: 0, yanchor: "bottom" };
  return draw(byId(`samples-${STAGES[stage]}`), samplePoints(x, y, hover, variable, colours), {
    title: { text: `${STAGES[stage]} adjustment`, font: { size: 14 } },
    xaxis: component(0),
    yaxis: component(1),
    showlegend: variable.levels?.length <= MOST_IN_LEGEND,
    legend: { title: { text: label(variable.name) }, itemsizing: "constant", ...below },
  });
}

export async function showSamples(samples, colours) {
  const select = byId("colour");
  byId("samples-caption").textContent = samples.why ?? samples.caption;
  for (const node of [select.parentElement, ...STAGES.map((stage) => byId(`samples-${stage}`))])
    node.hidden = !samples.names;
  if (!samples.names) return;
  offer(
    select,
    samples.colourings.map(({ name }) => name),
    select.selectedOptions[0]?.textContent,
  );
  select.onchange = () =>
    Promise.all(STAGES.map((_, k) => drawStage(samples, k, samples.colourings[select.value], colours)));
  await select.onchange();
}

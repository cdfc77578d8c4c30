// Hold what is chosen, and keep the panels in step with it.

import { showGene } from "./gene.js";
import { Genes, GeneTable } from "./genes.js";
import { PathwayTable } from "./pathways.js";
import { loadLibrary } from "./plot.js";
import { showSamples } from "./samples.js";
import { fitSwitch } from "./switch.js";
import { byId, copyOnClick } from "./text.js";
import { loadPart } from "./unpack.js";
import { Volcano } from "./volcano.js";

function explore(study) {
  let genes, gene, wantedFit;
  let picked = false; // until the reader picks a gene, each fit shows its most certain one
  const list = new GeneTable(study, pickInTable);
  const volcano = new Volcano(study, pickInVolcano);
  const pathways = study.sets && new PathwayTable(study, pickPathway);

  function show(next = gene) {
    gene = next;
    list.table.mark(gene);
    return Promise.all([showGene(genes, gene), volcano.show(gene)]);
  }

  function pick(next) {
    picked = true;
    return show(next);
  }

  function pickInTable(next) {
    pick(next).then(() => byId("gene-figure").scrollIntoView({ block: "nearest" }));
  }

  function pickInVolcano(next) {
    if (!list.table.reveal(next)) {
      restrict(null);
      list.table.reveal(next);
    }
    pick(next);
  }

  function restrict(pathway) {
    list.restrict(pathway);
    volcano.setPathway(pathway);
    pathways?.table.mark(null);
  }

  function pickPathway(pathway) {
    restrict(pathway);
    show(list.table.first);
    byId("genes").scrollIntoView();
  }

  async function showFit(index) {
    wantedFit = index;
    byId("explorer").setAttribute("aria-busy", true);
    const fit = await loadPart(`fit-${index}`);
    if (wantedFit !== index) return; // the reader has moved on
    genes = new Genes(study, fit);
    byId("explorer").hidden = false;
    byId("fit-name").textContent = fit.name;
    byId("fit-facts").textContent = fit.facts;
    byId("fit-notes").hidden = !fit.notes;
    byId("fit-notes").lastChild.textContent = fit.notes;
    byId("shrunk").checked = fit.shrunk;
    list.setGenes(genes);
    volcano.setGenes(genes, fit.shrunk);
    pathways?.setTested(fit.sets);
    if (picked) list.table.reveal(gene);
    await Promise.all([
      show(picked ? gene : (list.table.first ?? genes.all[0])),
      showSamples(fit.samples, study.colours),
    ]);
    byId("explorer").setAttribute("aria-busy", false);
  }

  byId("search").oninput = byId("show").onchange = () => {
    const meant = list.filter();
    picked = byId("search").value.trim() !== "";
    list.table.reveal(meant);
    show(meant);
  };
  byId("in-pathway").lastChild.onclick = () => {
    restrict(null);
    show();
  };
  byId("shrunk").parentElement.hidden = !study.shrunk;
  byId("shrunk").onchange = () => {
    volcano.setGenes(genes, byId("shrunk").checked);
    volcano.show(gene);
  };
  return fitSwitch(study.fits, showFit)(0);
}

async function start() {
  copyOnClick(byId("copy"), byId("methods-text"));
  const [study] = await Promise.all([loadPart("study"), loadLibrary()]);
  await explore(study);
  byId("loading").hidden = true;
}

start().catch((error) => {
  byId("loading").textContent = `The tables and plots could not be shown. Try a newer browser. (${error})`;
  throw error;
});

// The choice of a fit: by its group and its contrast, or from the summary's table.

import { byId, offer } from "./text.js";

const distinct = (fits, part) => [...new Set(fits.map((fit) => fit[part]))];

/** Wire the controls to `onChoose`, which gets a fit's number. Return a function that chooses one. */
export function fitSwitch(fits, onChoose) {
  const [group, contrast] = [byId("group"), byId("contrast")];
  const groups = distinct(fits, "group");
  const rows = [...document.querySelectorAll("#fits tbody tr")];
  let chosen, siblings;

  function choose(index) {
    chosen = fits[index];
    siblings = fits.filter((fit) => fit.group === chosen.group); // a group may have skipped some contrasts
    offer(group, groups, chosen.group);
    offer(contrast, distinct(siblings, "contrast"), chosen.contrast);
    rows.forEach((row, i) => row.setAttribute("aria-current", i === index));
    return onChoose(index);
  }

  for (const select of [group, contrast]) select.parentElement.hidden = distinct(fits, select.id).length < 2;
  contrast.onchange = () => choose(fits.indexOf(siblings[contrast.value]));
  group.onchange = () => {
    const own = fits.filter((fit) => fit.group === groups[group.value]);
    choose(fits.indexOf(own.find((fit) => fit.contrast === chosen.contrast) ?? own[0]));
  };
  rows.forEach((row, index) => {
    row.onclick = () => choose(index).then(() => byId("genes").scrollIntoView());
  });
  return choose;
}

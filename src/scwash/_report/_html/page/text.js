// Words and numbers on the page. Nothing here, or anywhere else, parses a string as HTML.

export const CALLS = { up: "up", down: "down", ordinary: "ordinary only", none: "no" };

export const byId = (id) => document.getElementById(id);

/** Make an element. Children that are strings become text. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const count = (n) => n.toLocaleString("en");

/** Write the three digits that the page holds. */
export function number(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  const text = !size ? "0" : size < 0.001 || size >= 1000 ? value.toExponential(2) : value.toPrecision(3);
  return text.replace(/^-/, "−");
}

/** Fill a `select`, whose values are then the positions of `names`. */
export function offer(select, names, chosen) {
  select.replaceChildren(...names.map((name, i) => new Option(name, i, false, name === chosen)));
}

/** Have a button copy an element's text. Where the browser forbids that, the text is left selected. */
export function copyOnClick(button, source) {
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(source);
      button.textContent = "Selected: now copy it";
    }
  };
}

// Builds the page from nodes, never from markup, so that a member's text stays text.

const SVG_TAGS = new Set(["svg", "path", "line", "rect", "text", "circle"]);
const isShown = (value) => value !== null && value !== undefined && value !== false;

export const byId = (id) => document.getElementById(id);
export const typedIn = (id) => /** @type {HTMLInputElement} */ (byId(id)).value.trim();

export function h(tag, attributes, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (isShown(value)) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(isShown));
  return node;
}

// Changes only what differs, so that focus, scrolling and a click under way outlive a refresh.
export function show(id, ...children) {
  patch(byId(id), h("div", {}, ...children));
}

function patch(parent, wanted) {
  const nodes = [...wanted.childNodes];
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
  nodes.forEach((node, place) => {
    const old = parent.childNodes[place];
    if (!old) return parent.append(node);
    if (old.isEqualNode(node)) return;
    if (old.nodeName !== node.nodeName || !old.attributes) return old.replaceWith(node);
    for (const { name } of [...old.attributes]) if (!node.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of node.attributes) old.setAttribute(name, value);
    patch(old, node);
  });
}

// Opens the confirmation with these fields filled in.
export const actionButton = (label, request, kind) =>
  h("button", { class: `small ${kind ?? ""}`, "data-action": JSON.stringify(request) }, label);

export const pill = (text, tone) => h("span", { class: `pill ${tone ?? ""}` }, text);

// Each column is a heading, a class, and a function from an item to its cell.
export function table(columns, items) {
  const head = h("tr", {}, columns.map(([title, kind]) => h("th", { class: kind }, title)));
  const row = (item) => h("tr", {}, columns.map(([, kind, cell]) => h("td", { class: kind }, cell(item))));
  return h("table", {}, h("thead", {}, head), h("tbody", {}, items.map(row)));
}

// On the digits as they came: a price must not pass through a float.
export function grouped(figure) {
  const [whole, fraction] = String(figure).split(".");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
}

export const clock = (time) => new Date(time).toLocaleTimeString("en-GB");

export function dayAndClock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? clock(time) : date.toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

export function duration(micros) {
  const [figure, unit] = micros < 1e3 ? [micros, "µs"] : micros < 1e6 ? [micros / 1e3, "ms"] : [micros / 1e6, "s"];
  return `${Number(figure.toPrecision(figure < 100 ? 2 : 3))} ${unit}`;
}

// Building elements. Text only ever enters the page as text nodes, so a name is never read as markup.

export const byId = (id) => document.getElementById(id);

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function filled(element, attributes, children) {
  set(element, attributes).append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const label = (x, y, text, anchor = "middle", attributes = {}) =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, ...attributes }, text);

/** Leaves equal content in place, so that a text selection, the focus and a click under way all survive a poll. */
export function show(parent, children) {
  children.forEach((child, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

const ruler = document.createElement("canvas").getContext("2d");
const fontFamily = getComputedStyle(document.documentElement).fontFamily;

export function textWidth(text, pixels) {
  ruler.font = `${pixels}px ${fontFamily}`;
  return ruler.measureText(text).width;
}

export function tile(id, name, value, note, bad = false) {
  return html(
    "div",
    { id: `tile-${id}` },
    html("dt", {}, name),
    html("dd", { class: bad ? "value bad" : "value" }, value),
    html("dd", { class: "note" }, note),
  );
}

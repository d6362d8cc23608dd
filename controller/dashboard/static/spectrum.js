// The slot-by-fibre map: a canvas with a pixel for each slot, under a drawing of names, failures and flows.

import { byId, label, set, svg, textWidth } from "./elements.js";
import { clamp, flowColours, shortened } from "./format.js";

const FREE = [244, 246, 249, 255];
const RESERVED = [205, 200, 190, 255];
const HELD = [[31, 78, 121, 255], [127, 178, 217, 255]]; // forward and backward, as in the legend
const NAME_PIXELS = 11;
const NAMED_ROW = 13; // pixels that a link needs for its name
const SHARP_ROW = 2; // below this a link's two fibres are blended, or one would be dropped
const LEAST_ROW = 1; // below this the map scrolls
const AXIS_TITLE = 18;

export class SpectrumMap {
  constructor(onSlot) {
    [this.frame, this.canvas, this.marks] = ["spectrum", "slots", "spectrum-marks"].map(byId);
    this.tip = this.marks.firstElementChild;
    byId("every-link").onchange = () => this.draw(this.scene);
    this.marks.onclick = (event) => {
      const cell = this.cellAt(event);
      if (cell) onSlot(cell);
    };
    this.marks.onpointermove = (event) => {
      const cell = this.cellAt(event);
      this.tip.textContent = cell ? `${this.scene.network.endNames(cell.fibre).join(" → ")}, slot ${cell.slot}` : "";
    };
  }

  cellAt({ clientX, clientY }) {
    if (!this.scene) return null;
    const { left, top, width, height } = this.canvas.getBoundingClientRect();
    const { slots, fibreCount } = this.scene.network;
    const slot = Math.floor(((clientX - left) / width) * slots);
    const fibre = Math.floor(((clientY - top) / height) * fibreCount);
    return slot >= 0 && slot < slots && fibre >= 0 && fibre < fibreCount ? { fibre, slot } : null;
  }

  draw(scene) {
    const { network, spectrum, failed, drained, service, link: chosen } = (this.scene = scene);
    const links = network.links.length;
    const visible = this.frame.clientHeight - 1;
    byId("every-link-label").hidden = visible / links >= NAMED_ROW;
    const row = Math.max(visible / links, byId("every-link").checked ? NAMED_ROW : LEAST_ROW);
    const height = row * links;
    this.canvas.style.height = `${height}px`; // first, since it decides whether a scroll bar takes some width
    this.canvas.classList.toggle("sharp", row >= SHARP_ROW);
    const letters = clamp(Math.floor(this.frame.clientWidth / 42), 6, 16);
    const flows = service && !service.ended ? service.flows : [];
    const names = namesThatFit(network, [...failed, ...drained, ...flows.flatMap((flow) => flow.links)], row, letters);
    const nameWidths = [...names].map(([link, name]) => textWidth(name, NAME_PIXELS + failed.has(link)));
    const left = AXIS_TITLE + 7 + Math.ceil(Math.max(...nameWidths));
    const width = this.frame.clientWidth - left - 14;
    Object.assign(this.canvas.style, { left: `${left}px`, width: `${width}px` });
    this.paint(network, spectrum.held);
    byId("reserved-key").hidden = !network.reserved.used.some(Boolean);

    const slotWidth = width / network.slots;
    const band = (link, kind) => svg("rect", { class: kind, x: left, y: link * row, width, height: row });
    const rules = row < NAMED_ROW ? [] : network.links.map((_, link) => `M${left} ${link * row}h${width}`);
    const boxes = flows.flatMap((flow, number) =>
      network.lightpathsOf(flow).flatMap(({ fibres, first_slot, slots }) =>
        fibres.map((fibre) => {
          // The two fibres of a link are neighbours, so a two-way flow has one box of both rows.
          const [top, rows] = service.two_way ? [fibre & ~1, 2] : [fibre, 1];
          const box = { x: left + first_slot * slotWidth, y: (top * row) / 2, width: slots * slotWidth };
          return flowBox({ ...box, height: (rows * row) / 2 }, number);
        }),
      ),
    );
    set(this.marks, { width: this.frame.clientWidth, height }).replaceChildren(
      this.tip,
      label(-visible / 2, 7, "Link (two fibres each)", "middle", { transform: "rotate(-90)" }),
      svg("path", { d: rules.join(""), stroke: "#fff" }),
      svg("path", { class: "axis", d: [...names.keys()].map((link) => `M${left} ${(link + 0.5) * row}h-4`).join("") }),
      ...[...names].map(([link, name]) => {
        const y = clamp((link + 0.5) * row, 6, height - 6);
        return label(left - 6, y, name, "end", { class: failed.has(link) ? "bad" : "" });
      }),
      ...[...failed].map((link) => band(link, "failed")),
      ...[...drained].map((link) => band(link, "drained")),
      ...(chosen === null ? [] : [band(chosen, "chosen")]),
      ...boxes,
    );
    drawAxis(network, spectrum.held, left, width);
  }

  paint({ slots, fibreCount, reserved }, held) {
    const image = new ImageData(slots, fibreCount);
    const pixels = new Uint32Array(image.data.buffer);
    const [free, closed, ...ways] = new Uint32Array(Uint8Array.from([FREE, RESERVED, ...HELD].flat()).buffer);
    held.forEach((bit, at) => (pixels[at] = bit ? ways[Math.floor(at / slots) % 2] : reserved.held[at] ? closed : free));
    set(this.canvas, { width: slots, height: fibreCount }).getContext("2d").putImageData(image, 0, 0);
  }
}

/** Every marked link that has room, and as many of the others as fit, evenly spaced. */
function namesThatFit(network, marked, row, letters) {
  const stride = Math.ceil(NAMED_ROW / row - 1e-9);
  const names = new Map();
  const crowded = new Set();
  for (const link of [...marked, ...[...network.links.keys()].filter((link) => link % stride === 0)]) {
    if (crowded.has(link)) continue;
    names.set(link, network.linkName(link, letters));
    for (let near = link - stride + 1; near < link + stride; near++) crowded.add(near);
  }
  return names;
}

function flowBox(box, number) {
  const { fill, ink } = flowColours(number);
  const [x, y] = [box.x + box.width + 8, box.y + box.height / 2];
  const text = label(x, y, String(number + 1));
  text.style.fill = ink;
  return svg(
    "g",
    { class: "flow badge" },
    svg("rect", { ...box, fill, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" }),
    svg("circle", { cx: x, cy: y, r: 6, fill, stroke: "#fff" }),
    text,
  );
}

/** A band's name and the share of its usable slots that are held, under its middle. */
function bandLabel({ name, first_slot, slots }, network, held, left, width) {
  let [usable, used] = [0, 0];
  for (let fibre = 0; fibre < network.fibreCount; fibre++) {
    for (let at = fibre * network.slots + first_slot, end = at + slots; at < end; at++) {
      usable += 1 - network.reserved.held[at];
      used += held[at];
    }
  }
  const text = `${shortened(name, 12)} band, ${Math.round((100 * used) / Math.max(usable, 1))}% in use`;
  return label(left + ((first_slot + slots / 2) / network.slots) * width, 29, text);
}

function drawAxis(network, held, left, width) {
  const { slots, slot_ghz, bands } = network;
  const step = 2 ** Math.max(Math.ceil(Math.log2((slots * 36) / width)), 0);
  const parts = bands.map((band) => bandLabel(band, network, held, left, width));
  if (!bands.length) parts.push(label(left + width / 2, 29, `Slot (${slot_ghz} GHz each)`));
  let line = `M${left} 0.5h${width}`;
  for (let slot = 0; slot <= slots; slot += step) {
    const x = left + (slot / slots) * width;
    line += `M${x} 0v5`;
    parts.push(label(x, 13, String(slot)));
  }
  byId("spectrum-axis").replaceChildren(svg("path", { class: "axis", d: line }), ...parts);
}

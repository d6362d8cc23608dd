// The network. A link is two lanes, one for each fibre, and light keeps to the right.

import { byId, label, set, svg, textWidth } from "./elements.js";
import { clamp, flowColours, occupancyColour, rounded, shortened } from "./format.js";

const NAME_PIXELS = 12;
const MOST_ZOOM = 64;
const MOST_AVOIDED_NODES = 100;
const BENDS = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6].map((step) => 0.03 * step); // shares of a link's length

const between = ([x, y], [toX, toY], share) => [x + (toX - x) * share, y + (toY - y) * share];
const distance = ([x, y], [toX, toY]) => Math.hypot(toX - x, toY - y) || 1e-6;
const direction = (from, to) => [0, 1].map((axis) => (to[axis] - from[axis]) / distance(from, to));

/** From a point to the nearest point of a segment. */
function gap(point, from, to) {
  const [alongX, alongY] = direction(from, to);
  const share = ((point[0] - from[0]) * alongX + (point[1] - from[1]) * alongY) / distance(from, to);
  return distance(point, between(from, to, clamp(share, 0, 1)));
}

export class NetworkMap {
  constructor(onLink) {
    this.element = byId("map");
    this.fit();
    byId("zoom-in").onclick = () => this.zoomBy(1.6);
    byId("zoom-out").onclick = () => this.zoomBy(1 / 1.6);
    byId("zoom-fit").onclick = () => this.zoomBy(0);
    this.element.onwheel = (event) => {
      if (!event.ctrlKey) return; // a plain wheel scrolls the page; a pinch arrives with this key
      event.preventDefault();
      this.zoomBy(Math.exp(-clamp(event.deltaY, -30, 30) / 100));
    };
    this.element.onpointerdown = (event) => (this.press = { at: [event.clientX, event.clientY], pan: this.pan });
    this.element.onpointermove = (event) => this.drag(event);
    this.element.onclick = (event) => {
      const link = event.target.closest(".link");
      if (link && !this.press?.dragged) onLink(Number(link.dataset.link));
    };
    drawScale();
  }

  fit() {
    this.zoom = 1;
    this.pan = [0, 0];
  }

  zoomBy(factor) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    this.pan = this.pan.map((pixels) => (pixels * zoom) / this.zoom);
    this.zoom = zoom;
    if (zoom === 1) this.fit();
    this.element.classList.toggle("zoomed", zoom > 1);
    if (this.scene) this.draw(this.scene);
  }

  drag(event) {
    if (!event.buttons || !this.press || !this.scene) return;
    const { at, pan, dragged } = this.press;
    if (!dragged && distance(at, [event.clientX, event.clientY]) < 4) return;
    this.press.dragged = true;
    this.element.setPointerCapture(event.pointerId);
    this.pan = [pan[0] + event.clientX - at[0], pan[1] + event.clientY - at[1]];
    this.draw(this.scene);
  }

  draw(scene) {
    const { network, spectrum, failed, drained, service } = (this.scene = scene);
    const { width, height } = this.element.getBoundingClientRect();
    const view = [width, height, this.zoom, ...this.pan].join();
    if (network !== this.network || view !== this.view) this.build(network, width, height);
    this.view = view;
    this.linkElements.forEach((element, link) => {
      const [title, , ...lanes] = element.children;
      const lines = [`${network.linkName(link)}, ${rounded(network.links[link].km, 5)} km`];
      lanes.forEach((lane, way) => {
        const used = spectrum.used[2 * link + way];
        lane.setAttribute("fill", occupancyColour(used / (network.slots - network.reserved.used[2 * link] || 1)));
        lines.push(`${network.endNames(2 * link + way).join(" → ")}: ${used} of ${network.slots} slots`);
      });
      title.textContent = lines.join("\n") + (failed.has(link) ? "\nFailed" : drained.has(link) ? "\nDrained" : "");
      element.classList.toggle("failed", failed.has(link));
      element.classList.toggle("drained", drained.has(link));
      element.classList.toggle("chosen", link === scene.link);
    });
    const flows = service?.flows ?? [];
    this.element.classList.toggle("has-flows", flows.length > 0);
    const ends = [service?.source, service?.target].map((name) => network.nodeNamed(name));
    this.circles.forEach((circle, node) => circle.classList.toggle("end", ends.includes(node)));
    this.routes.replaceChildren(
      ...[...failed].map((link) => svg("polyline", { class: "break", points: this.course(2 * link) })),
      ...flows.flatMap((flow, number) => this.flowLines(flow, number)),
      ...flows.flatMap((flow, number) => this.regenerators(flow, number)),
    );
    const badges = flows.map((flow) => this.badgePlace(flow, new Set([...failed, ...drained])));
    const pauses = [...drained].map((link) => this.middles[link]);
    const crosses = [...failed].map((link) => this.middles[link]);
    const cutEnds = [...failed].flatMap((link) => [network.links[link].source, network.links[link].target]);
    const signs = [...badges, ...crosses, ...pauses];
    if (this.namedFor !== [ends, signs].join()) {
      this.namedFor = [ends, signs].join();
      this.names = this.namesInside
        ? this.points.map(([x, y], node) => label(x, y, network.nodes[node].name))
        : this.namesBeside([...ends, ...cutEnds], signs, width, height);
    }
    const arm = Math.max(this.thickness, 5);
    const states = [...crosses.flatMap((at) => cross(at, arm)), ...pauses.flatMap((at) => pause(at, arm))];
    this.signs.replaceChildren(...this.names, ...badges.map(badge), ...states);
  }

  build(network, width, height) {
    this.network = network;
    this.namedFor = null;
    this.points = this.place(width, height);
    const lengths = network.links.map(({ source, target }) => distance(this.points[source], this.points[target]));
    const typical = lengths.sort((a, b) => a - b)[lengths.length >> 1];
    const room = Math.min(typical, (this.zoom * Math.min(width, height)) / Math.sqrt(network.nodes.length));
    this.namesInside = room > 70 && network.nodes.every(({ name }) => textWidth(name, NAME_PIXELS) < 19);
    const radius = (this.radius = this.namesInside ? 12 : clamp(room / 11, 2, 6));
    this.thickness = clamp(room / 10, 4, 8);
    this.middles = network.links.map((_, link) => this.middle(link, radius + 1.3 * this.thickness));
    this.linkElements = network.links.map((_, link) =>
      svg(
        "g",
        { class: "link", "data-link": link },
        svg("title"),
        svg("polyline", { class: "reach", points: this.course(2 * link), "stroke-width": this.thickness + 3 }),
        this.lane(2 * link),
        this.lane(2 * link + 1),
      ),
    );
    this.circles = this.points.map(([cx, cy], node) =>
      svg("circle", { class: "node", cx, cy, r: radius }, svg("title", {}, network.nodes[node].name)),
    );
    [this.routes, this.signs] = [svg("g", { class: "marks" }), svg("g", { class: "marks" })];
    this.element.replaceChildren(...this.linkElements, this.routes, ...this.circles, this.signs);
  }

  place(width, height) {
    const { nodes } = this.network;
    const [wide, tall] = ["x", "y"].map((axis) => Math.max(...nodes.map((node) => node[axis]), 1e-6));
    const scale = this.zoom * Math.min((width - 56) / wide, (height - 40) / tall);
    return nodes.map(({ x, y }) => [
      width / 2 + this.pan[0] + (x - wide / 2) * scale,
      height / 2 + this.pan[1] - (y - tall / 2) * scale,
    ]);
  }

  /** Parallel links bend apart, and a link bends around a node that it would seem to enter. */
  middle(link, clearance) {
    const { source, target, bundle } = this.network.links[link];
    const [from, to] = [Math.min(source, target), Math.max(source, target)].map((node) => this.points[node]);
    const [[x, y], [alongX, alongY]] = [between(from, to, 0.5), direction(from, to)];
    const moved = (aside) => [x - alongY * aside, y + alongX * aside];
    const others = this.points.length > MOST_AVOIDED_NODES ? [] : this.points.filter((at) => at !== from && at !== to);
    const isClear = (bend) =>
      others.every((at) => Math.min(gap(at, from, moved(bend)), gap(at, moved(bend), to)) > clearance);
    const bend = BENDS.map((share) => share * distance(from, to)).find(isClear) ?? 0;
    return moved(bend + (bundle.indexOf(link) - (bundle.length - 1) / 2) * (2 * this.thickness + 8));
  }

  course(fibre) {
    const { source, target } = this.network.links[fibre >> 1];
    const points = [this.points[source], this.middles[fibre >> 1], this.points[target]];
    return fibre % 2 ? points.reverse() : points;
  }

  /** A strip to the right of the link's course. */
  lane(fibre) {
    const course = this.course(fibre);
    const [alongX, alongY] = direction(course[0], course[2]);
    const edge = (aside) => course.map(([x, y]) => [x - alongY * aside, y + alongX * aside]);
    return svg("polygon", { points: [...edge(0.4), ...edge(0.4 + this.thickness / 2).reverse()] });
  }

  /** The given ends choose first, then the best-connected nodes. A name with no place waits for a closer zoom. */
  namesBeside(ends, signs, width, height) {
    const [{ nodes, links }, radius] = [this.network, this.radius];
    const degree = nodes.map(() => 0);
    for (const link of links) for (const node of [link.source, link.target]) degree[node]++;
    const taken = this.points.map(([x, y]) => ({ x, y, wide: radius, tall: radius }));
    taken.push(...signs.map(([x, y]) => ({ x, y, wide: 8, tall: 8 })));
    const covers = (a, b) => Math.abs(a.x - b.x) < a.wide + b.wide && Math.abs(a.y - b.y) < a.tall + b.tall;
    const inView = ({ x, y, wide, tall }) => x > wide && x < width - wide && y > tall && y < height - tall;
    const crowded = nodes.length / this.zoom ** 2 > 80;
    const names = [];
    for (const node of [...nodes.keys()].sort((a, b) => ends.includes(b) - ends.includes(a) || degree[b] - degree[a])) {
      const name = shortened(nodes[node].name, 18);
      const [[x, y], wide, tall] = [this.points[node], textWidth(name, NAME_PIXELS) / 2 + 1, NAME_PIXELS / 2];
      const [across, up] = [wide + radius + 1, tall + radius + 1];
      const hidesLinks = (box) => this.middles.filter(([x, y]) => covers(box, { x, y, wide: 3, tall: 3 })).length;
      // Above or below, a name seems to belong to the node nearest to its middle.
      const misleads = (box) =>
        box.y !== y && this.points.some((at) => distance(at, [box.x, box.y]) < distance([x, y], [box.x, box.y]));
      const [best] = [[0, -1], [1, 0], [0, 1], [-1, 0], [0.7, -1], [-0.7, -1], [0.7, 1], [-0.7, 1]]
        .map(([right, down]) => ({ x: x + right * across, y: y + down * up, wide, tall }))
        .filter((box) => inView(box) && !taken.some((other) => covers(box, other)) && !misleads(box))
        .sort((a, b) => hidesLinks(a) - hidesLinks(b));
      if (!best) continue;
      taken.push(crowded ? { ...best, wide: wide + 30, tall: tall + 30 } : best);
      names.push(label(best.x, best.y, name, "middle", { class: "name" }));
    }
    return names;
  }

  flowLines(flow, number) {
    const points = this.network.fibresOf(flow).flatMap((fibre) => this.course(fibre));
    const width = Math.max(this.thickness - 1, 4);
    const line = svg("polyline", { points, stroke: flowColours(number).fill, "stroke-width": width });
    const casing = svg("polyline", { points, stroke: "#fff", "stroke-width": width + 3 });
    return [casing, set(line, { class: flow.cut ? "flow cut" : "flow" })];
  }

  /** A diamond behind each node where the flow is regenerated or switched. */
  regenerators(flow, number) {
    const reach = 1.5 * this.radius + 5;
    return flow.segments.slice(1).map(({ source }) => {
      const [x, y] = this.points[this.network.nodeNamed(source)];
      const points = [x - reach, y, x, y - reach, x + reach, y, x, y + reach];
      return svg("polygon", { class: "regenerator", points, fill: flowColours(number).fill });
    });
  }

  /** The middle of the flow's longest whole link; failing that, clear of the cross. */
  badgePlace(flow, failed) {
    const length = (link) => distance(...this.course(2 * link).slice(0, 2));
    const [link] = [...flow.links].sort((a, b) => failed.has(a) - failed.has(b) || length(b) - length(a));
    const [tail, middle] = this.course(2 * link);
    return between(tail, middle, failed.has(link) ? 0.5 : 1);
  }
}

function badge([x, y], number) {
  const { fill, ink } = flowColours(number);
  const text = label(x, y, String(number + 1));
  text.style.fill = ink;
  const box = svg("rect", { x: x - 8, y: y - 8, width: 16, height: 16, rx: 4, fill, stroke: "#fff" });
  return svg("g", { class: "badge" }, box, text);
}

const sign = (d, colour, arm) =>
  [["#fff", arm], [colour, 0.6 * arm]].map(([stroke, width]) =>
    svg("path", { d, stroke, "stroke-width": width, "stroke-linecap": "round" }),
  );

const cross = ([x, y], arm) =>
  sign(`M${x - arm} ${y - arm}L${x + arm} ${y + arm}M${x + arm} ${y - arm}L${x - arm} ${y + arm}`, "#b84a00", arm);

const pause = ([x, y], arm) => sign(`M${x - arm / 2} ${y - arm}v${2 * arm}m${arm} 0v${-2 * arm}`, "#0072b2", arm);

function drawScale() {
  const [left, width, steps] = [12, 176, 44];
  const colour = (step) => occupancyColour(step / (steps - 1));
  const swatches = Array.from({ length: steps }, (_, step) =>
    svg("rect", { x: left + (step * width) / steps, y: 16, width: 5, height: 9, fill: colour(step) }),
  );
  const ticks = [0, 25, 50, 75, 100].map((tick) => label(left + (tick * width) / 100, 34, String(tick)));
  const title = label(left + width / 2, 7, "Slots in use on the fibre (%)");
  byId("map-scale").append(title, svg("g", {}, ...swatches), ...ticks);
}

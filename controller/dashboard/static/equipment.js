// Transceivers, their pools, and the lightpath on the slot that the reader clicked.

import { byId, html, show, tile } from "./elements.js";
import { counted, gbps, modeText, percent, rounded, slotsOf, whole } from "./format.js";

function bar(share) {
  const filled = html("i");
  filled.style.width = `${100 * share}%`;
  return html("div", { class: "bar" }, filled);
}

export function drawEquipment({ status, network }) {
  byId("equipment").hidden = !network.table.counts_transceivers;
  const { lightpath_used_gbps: used, lightpath_capacity_gbps: capacity, cost, watts } = status;
  const outlay = [`on ${counted(status.lightpaths, "lightpath")}`];
  if (cost !== undefined) outlay.push(`cost ${rounded(cost, 6)}`);
  if (watts !== undefined) outlay.push(`${whole(watts)} W`);
  const fill = capacity ? percent(used / capacity) : "–";
  const tiles = [
    tile("transceivers", "Transceivers in use", whole(status.transceivers), outlay.join(", ")),
    tile("fill", "Fill of the lightpaths", fill, `${whole(used)} of ${whole(capacity)} Gb/s`),
  ];
  if (status.pools.length) tiles.push(byId("tile-pools") ?? emptyPoolsTile()); // the same one keeps its scrolling
  show(byId("equipment"), tiles);
  if (status.pools.length) show(byId("pools"), status.pools.map(poolEntry));
}

function emptyPoolsTile() {
  const name = html("dt", {}, "Pools: the transceivers in use at each node");
  return html("div", { id: "tile-pools" }, name, html("dd", { id: "pools" }));
}

function poolEntry({ node, transceivers, in_use: used }) {
  const isFull = used >= transceivers;
  return html(
    "div",
    { class: isFull ? "bad" : "" },
    html("span", { class: "node", title: node }, node),
    html("span", {}, `${whole(used)} of ${whole(transceivers)}`),
    bar(isFull ? 1 : used / transceivers),
  );
}

export function drawLightpath({ lightpath }) {
  byId("lightpath").hidden = !lightpath;
  if (!lightpath) return;
  const { id, used_gbps: used, capacity_gbps: capacity } = lightpath;
  if (lightpath.ended) {
    show(byId("lightpath"), [html("p", {}, html("b", {}, `Lightpath ${id}`), " has ended.")]);
    return;
  }
  const route = lightpath.nodes.join(lightpath.two_way ? " ↔ " : " → ");
  const remark = lightpath.cut ? ", cut" : lightpath.dark ? ", a dark backup" : "";
  const place = `: ${route}, ${modeText(lightpath.mode, lightpath.carriers)}, slots ${slotsOf(lightpath)}${remark}`;
  const riders = lightpath.riders.flatMap(({ service_id: service, rate_gbps: rate }, at) => [
    at ? ", " : "",
    html("span", {}, html("button", { type: "button", "data-id": service }, service), ` (${gbps(rate)} Gb/s)`),
  ]);
  const fill = `${gbps(used)} of ${gbps(capacity)} Gb/s in use, by ${counted(lightpath.riders.length, "service")}: `;
  show(byId("lightpath"), [
    html("p", {}, html("b", {}, `Lightpath ${id}`), place),
    bar(used / capacity),
    html("p", { class: "riders" }, fill, ...riders),
  ]);
}

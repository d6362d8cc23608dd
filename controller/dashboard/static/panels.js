// The parts of the page that are words and numbers.

import { byId, html, show, tile } from "./elements.js";
import { drawEquipment, drawLightpath } from "./equipment.js";
import { clock, counted, flowColours, gbps, modeText, percent, rounded, slotsOf, whole } from "./format.js";
import { kindOf, MARKS } from "./history.js";

const LISTED_EVENTS = 50;
const TRIGGERS = { TRIGGER_RPC: "by RPC", TRIGGER_SIGNAL: "on SIGHUP", TRIGGER_WATCH: "on a change of the file" };

const alarmIf = (bad) => (bad ? { class: "bad" } : {});

export function drawPanels(scene) {
  const { network } = scene;
  document.title = `opdpp: ${network.name}`;
  byId("network-name").textContent = network.name;
  byId("network-size").textContent =
    `${counted(network.nodes.length, "node")}, ${counted(network.links.length, "link")}, ` +
    `${counted(network.slots, "slot")} a fibre`;
  const panels = [drawTiles, drawEquipment, drawTable, drawEvents, drawServices, drawLightpath, drawSelected];
  for (const draw of panels) draw(scene);
}

function drawTiles({ status, history, network }) {
  const { rate = null, blocking = null, squeeze = null, seconds } = history.samples.at(-1)?.long ?? {};
  const shown = (value) => (value === null ? "–" : rounded(value));
  const requests = Number(status.accepted) + Number(status.blocked);
  const recently = seconds ? `, last ${whole(seconds)} s` : "";
  const { used_slots: used, total_slots: slots, sla_broken_services: broken } = status;
  const harm = ["squeezed", "down", "unprotected"].map((kind) => `${whole(status[`${kind}_services`])} ${kind}`);
  const reserved = network.reserved.used.reduce((sum, count) => sum + count);
  const spectrum = `${whole(used)} of ${whole(slots)} slots${reserved ? `, ${whole(reserved)} reserved` : ""}`;
  const [cuts, drains] = [status.failed_links.length, status.drained_links.length];
  const moves = `${whole(status.restorations)} rerouted, ${whole(status.moves)} retuned`;
  const tiles = [
    ["rate", `Requests/s${recently}`, shown(rate), `${whole(requests)} since the start`],
    ["blocking", `Blocking${recently}`, shown(blocking), `${whole(status.blocked)} blocked since the start`],
    ["squeeze", `Mean squeeze${recently}`, shown(squeeze), "of the rate, in one cut"],
    ["used", "Spectrum in use", percent(used / slots), spectrum],
    ["services", "Live services", whole(status.active_services), harm.join(", ")],
    ["failed", "Failed links", whole(cuts), `${whole(drains)} drained, ${counted(broken, "SLA")} broken`, cuts > 0],
    ["moves", "Moves since the start", whole(Number(status.restorations) + Number(status.moves)), moves],
  ];
  show(byId("tiles"), tiles.map((each) => tile(...each)));
}

function drawTable({ status, history, network: { table } }) {
  const reload = status.last_reload;
  const outcome = reload && `${clock(reload.unix_seconds)}, ${TRIGGERS[reload.trigger]}`;
  const load = table.load_erlang ? `for ${rounded(table.load_erlang, 6)} Erlang, ` : "";
  const unclosed = status.unclosed_services;
  const rows = [
    ["Active table", history.tableName(table.id)],
    ["", `${load}${table.protected ? `β = ${table.beta}` : "unprotected"}, id ${table.id}`],
    ["Admission", `${table.policy}; restoration ${status.restores ? "on" : "off"}`],
    ...(table.grooming ? [["Grooming", table.grooming]] : []),
    ["Physics", table.physics + (unclosed ? `; ${counted(unclosed, "service")} beyond reach` : ""), unclosed > 0],
    reload && !reload.ok
      ? ["Last reload", `refused, ${outcome}: ${reload.error}`, true]
      : ["Last reload", reload ? `succeeded, ${outcome}` : "none since the start"],
  ];
  show(byId("table"), rows.flatMap(([name, value, bad]) => [html("dt", {}, name), html("dd", alarmIf(bad), value)]));
}

function eventText({ link, reload, lease_lapsed: lease }, { network, history }) {
  if (lease) {
    const [services, links] = [counted(lease.services, "service"), counted(lease.links, "link")];
    return `The lease of ${lease.owner} lapsed: ${services} torn down, ${links} repaired`;
  }
  if (reload && !reload.ok) return `Reload refused: ${reload.error}`;
  const remark = reload?.network_changed ? ": the network changed" : "";
  if (reload) return `Reloaded ${history.tableName(reload.table_id)}${remark}`;
  const [name, services] = [network.pastLinkName(link.link), counted(link.services_hit, "service")];
  if (link.link.drained) return `${name} drained: ${services} to move`;
  if (!link.link.failed) return `${name} repaired`;
  return `${name} cut: ${services} hit, ${counted(link.sla_broken_services, "SLA")} broken`;
}

/** The events, oldest first, and one line for all the rerouting between each two. */
function eventLines(scene) {
  const { events, samples } = scene.history;
  const rerouting = samples.filter((sample) => sample.restored + sample.drained > 0);
  const lines = [];
  for (const each of [...events, ...rerouting].sort((a, b) => a.unix_seconds - b.unix_seconds)) {
    if (each.sequence) {
      const kind = kindOf(each);
      lines.push({ at: each.unix_seconds, kind, sign: MARKS[kind].sign, text: eventText(each, scene) });
      continue;
    }
    if (lines.at(-1)?.kind !== "restored") lines.push({ at: each.unix_seconds, kind: "restored", sign: "↻", count: 0 });
    const line = lines.at(-1);
    line.count += each.restored + each.drained;
    line.text = `${counted(line.count, "service")} rerouted`;
  }
  return lines;
}

function drawEvents(scene) {
  const items = eventLines(scene).slice(-LISTED_EVENTS).reverse().map(({ at, kind, sign, text }) =>
    html(
      "li",
      {},
      html("span", { class: "note" }, clock(at)),
      html("b", { class: `mark ${kind}` }, sign),
      html("span", {}, text),
    ),
  );
  show(byId("events"), items);
}

function stateOf(service) {
  if (service.ended) return html("b", {}, "ended");
  const condition = service.condition.replace("CONDITION_", "").toLowerCase();
  const exposed = service.guaranteed_gbps > 0 && !service.protected;
  const remark = service.sla_broken ? ", SLA broken" : exposed ? ", unprotected" : "";
  return html("span", alarmIf(condition !== "whole" || exposed), condition + remark);
}

const endsOf = (service) => `${service.source} ${service.two_way ? "↔" : "→"} ${service.target}`;

function drawServices({ services: { count, oldest }, service: chosen, link, network }) {
  const part = count > oldest.length ? `oldest ${oldest.length} of ${whole(count)}` : whole(count);
  byId("services-note").textContent = link === null ? part : `${part} on ${network.linkName(link)}`;
  byId("all-links").hidden = link === null;
  const rows = oldest.map((service) =>
    html(
      "tr",
      { "data-id": service.id, class: service.id === chosen?.id ? "chosen" : "" },
      html("td", {}, html("button", { type: "button" }, service.id)),
      html("td", {}, endsOf(service)),
      html("td", { class: "number" }, gbps(service.rate_gbps)),
      html("td", {}, stateOf(service)),
      html("td", { title: service.owner }, service.owner),
    ),
  );
  show(byId("services"), rows);
}

function drawSelected({ service, miss, network, history }) {
  byId("selected-title").textContent = service ? `Service ${service.id}` : "Service";
  byId("deselect").hidden = !service;
  if (!service) {
    const hint = "Choose a live service, or click a slot in use, to see its flows. Click a link to list its services.";
    show(byId("selected"), [html("p", { class: "note" }, miss || hint)]);
    return;
  }
  const groomed = service.flows.some((flow) => network.segmentsOf(flow)[0].shares.length);
  const columns = ["Flow", "Route", "Gb/s", "Format", "Slots", groomed ? "Lightpath" : "THz"];
  const headings = columns.map((name) => html("th", {}, name));
  const kept = service.ended ? "" : `, with ${gbps(service.kept_gbps)} Gb/s now`;
  const rows = service.flows.flatMap((flow, number) => flowRows(flow, number, network, groomed));
  const promise = service.protected ? `Any one cut leaves ${gbps(service.guaranteed_gbps)} Gb/s.` : "It is unprotected.";
  const scores = `Mean squeeze ${rounded(service.mean_squeeze)}, overhead ${rounded(service.overhead)}.`;
  show(byId("selected"), [
    html("p", {}, `${endsOf(service)}, ${gbps(service.rate_gbps)} Gb/s: `, stateOf(service), kept),
    html("div", { class: "scrolls" }, html("table", {}, html("tr", {}, ...headings), ...rows)),
    ...(groomed ? [html("p", { class: "note switches" }, switchesText(service, network))] : []),
    ...(service.moved ? [html("p", { class: "moved" }, movedText(service.moved))] : []),
    html("p", { class: "note" }, `${promise} ${scores} Admitted by ${history.tableName(service.table_id)}.`),
  ]);
}

/** Where each flow of a groomed service changes lightpath, and its latency with that. */
function switchesText({ flows }, network) {
  const sentences = flows.map((flow, number) => {
    const nodes = network.segmentsOf(flow).slice(1).map((segment) => segment.nodes[0]);
    const changes = nodes.length ? `changes lightpath at ${nodes.join(", ")}` : "passes no switch";
    return `Flow ${number + 1} ${changes} (${rounded(flow.latency_ms)} ms in all).`;
  });
  return sentences.join(" ");
}

function movedText({ flows, unix_seconds }) {
  const places = flows.map((flow) => `${flow.nodes.join(" → ")}, slots ${slotsOf(flow)}`);
  return `↻ Moved at ${clock(unix_seconds)}, from ${places.join("; ")}.`;
}

/** A row for each lightpath. */
function flowRows(flow, number, network, groomed) {
  const badge = html("span", { class: "badge" }, String(number + 1));
  const { fill, ink } = flowColours(number);
  Object.assign(badge.style, { background: fill, color: ink });
  const trouble = flow.cut ? " cut" : flow.unclosed ? " beyond reach" : "";
  const change = groomed ? "After a switch or a regenerator" : "After a regenerator";
  return network.lightpathsOf(flow).map((lightpath, at) => {
    const cells = [
      lightpath.nodes.join(" → "),
      gbps(lightpath.rate_gbps),
      modeText(lightpath.modulation, lightpath.carriers),
      slotsOf(lightpath),
      groomed ? lightpath.lightpath_id : lightpath.band.centre_thz.toFixed(5),
    ];
    const [title, sign] = lightpath.beside ? ["Beside the lightpath above", "+"] : [change, "◆"];
    const first = at ? [html("span", { title }, sign)] : [badge, html("span", { class: "bad" }, trouble)];
    return html("tr", {}, html("td", {}, ...first), ...cells.map((cell) => html("td", {}, cell)));
  });
}

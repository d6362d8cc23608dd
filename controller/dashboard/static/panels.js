// The parts of the page that are words and numbers.

import { byId, html, show } from "./elements.js";
import { clock, counted, flowColours, percent, rounded, whole } from "./format.js";
import { kindOf, MARKS, RECENT_SECONDS } from "./history.js";

const LISTED_EVENTS = 50;
const TRIGGERS = { TRIGGER_RPC: "by RPC", TRIGGER_SIGNAL: "on SIGHUP", TRIGGER_WATCH: "on a change of the file" };

const gbps = (rate) => rounded(rate, 6);
const alarmIf = (bad) => (bad ? { class: "bad" } : {});

export function drawPanels(scene) {
  const { network } = scene;
  document.title = `opdpp: ${network.name}`;
  byId("network-name").textContent = network.name;
  byId("network-size").textContent =
    `${counted(network.nodes.length, "node")}, ${counted(network.links.length, "link")}, ` +
    `${counted(network.slots, "slot")} a fibre`;
  for (const draw of [drawTiles, drawTable, drawEvents, drawServices, drawSelected]) draw(scene);
}

function drawTiles({ status, history }) {
  const { rate = null, blocking = null, squeeze = null } = history.samples.at(-1)?.recent ?? {};
  const shown = (value, format) => (value === null ? "–" : format(value));
  const requests = Number(status.accepted) + Number(status.blocked);
  const recently = `last ${RECENT_SECONDS} s`;
  const harm = `${whole(status.squeezed_services)} squeezed, ${whole(status.down_services)} down`;
  const { used_slots: used, total_slots: slots, sla_broken_services: broken } = status;
  const cuts = status.failed_links.length;
  const tiles = [
    ["rate", `Requests/s, ${recently}`, shown(rate, rounded), `${whole(requests)} since the start`],
    ["blocking", `Blocking, ${recently}`, shown(blocking, percent), `${whole(status.blocked)} since the start`],
    ["squeeze", `Mean squeeze, ${recently}`, shown(squeeze, percent), "of the rate, under one cut"],
    ["used", "Spectrum in use", percent(used / slots), `${whole(used)} of ${whole(slots)} slots`],
    ["services", "Live services", whole(status.active_services), harm],
    ["failed", "Failed links", whole(cuts), `${counted(broken, "SLA")} broken`, cuts > 0],
  ];
  show(
    byId("tiles"),
    tiles.map(([id, name, value, note, bad]) =>
      html(
        "div",
        { id: `tile-${id}` },
        html("dt", {}, name),
        html("dd", { class: bad ? "value bad" : "value" }, value),
        html("dd", { class: "note" }, note),
      ),
    ),
  );
}

function drawTable({ status, beta, load_erlang: load }) {
  const reload = status.last_reload;
  const outcome = reload && `${clock(reload.unix_seconds)}, ${TRIGGERS[reload.trigger]}`;
  const rows = [
    ["Active table", status.table_id],
    ["Made by", `${status.table_method}${load ? ` for ${rounded(load, 6)} Erlang` : ""}, β = ${beta}`],
    reload && !reload.ok
      ? ["Last reload", `refused, ${outcome}: ${reload.error}`, true]
      : ["Last reload", reload ? `succeeded, ${outcome}` : "none since the start"],
  ];
  show(byId("table"), rows.flatMap(([name, value, bad]) => [html("dt", {}, name), html("dd", alarmIf(bad), value)]));
}

function eventText({ link, reload }, network) {
  if (reload) return reload.ok ? `Reloaded ${reload.table_id}` : `Reload refused: ${reload.error}`;
  const name = network.linkName(link.link.number);
  if (!link.link.failed) return `${name} repaired`;
  const [hit, broken] = [counted(link.services_hit, "service"), counted(link.sla_broken_services, "SLA")];
  return `${name} cut: ${hit} hit, ${broken} broken`;
}

function drawEvents({ history, network }) {
  const items = history.events.slice(-LISTED_EVENTS).reverse().map((event) =>
    html(
      "li",
      {},
      html("span", { class: "note" }, clock(event.unix_seconds)),
      html("b", { class: `mark ${kindOf(event)}` }, MARKS[kindOf(event)].sign),
      html("span", {}, eventText(event, network)),
    ),
  );
  show(byId("events"), items);
}

function stateOf(service) {
  if (service.ended) return html("b", {}, "ended");
  const condition = service.condition.replace("CONDITION_", "").toLowerCase();
  return html("span", alarmIf(condition !== "whole"), service.sla_broken ? `${condition}, SLA broken` : condition);
}

function drawServices({ services: { count, oldest }, service: chosen, link, network }) {
  const part = count > oldest.length ? `oldest ${oldest.length} of ${whole(count)}` : whole(count);
  byId("services-note").textContent = link === null ? part : `${part} on ${network.linkName(link)}`;
  byId("all-links").hidden = link === null;
  const rows = oldest.map((service) =>
    html(
      "tr",
      { "data-id": service.id, class: service.id === chosen?.id ? "chosen" : "" },
      html("td", {}, html("button", { type: "button" }, service.id)),
      html("td", {}, `${service.source} → ${service.target}`),
      html("td", { class: "number" }, gbps(service.rate_gbps)),
      html("td", {}, stateOf(service)),
      html("td", { title: service.owner }, service.owner),
    ),
  );
  show(byId("services"), rows);
}

function drawSelected({ service, miss }) {
  byId("selected-title").textContent = service ? `Service ${service.id}` : "Service";
  byId("deselect").hidden = !service;
  if (!service) {
    const hint = "Choose a live service, or click a slot in use, to see its flows. Click a link to list its services.";
    show(byId("selected"), [html("p", { class: "note" }, miss || hint)]);
    return;
  }
  const headings = ["Flow", "Route", "Gb/s", "Format", "Slots", "THz"].map((name) => html("th", {}, name));
  const kept = service.ended ? "" : `, with ${gbps(service.kept_gbps)} Gb/s now`;
  show(byId("selected"), [
    html("p", {}, `${service.source} → ${service.target}, ${gbps(service.rate_gbps)} Gb/s: `, stateOf(service), kept),
    html("div", { class: "scrolls" }, html("table", {}, html("tr", {}, ...headings), ...service.flows.map(flowRow))),
    html(
      "p",
      { class: "note" },
      `Any one cut leaves ${gbps(service.guaranteed_gbps)} Gb/s. Mean squeeze ${percent(service.mean_squeeze)}, ` +
        `overhead ${percent(service.overhead)}. Admitted by table ${service.table_id}.`,
    ),
  ]);
}

function flowRow(flow, number) {
  const badge = html("span", { class: "badge" }, String(number + 1));
  const { fill, ink } = flowColours(number);
  Object.assign(badge.style, { background: fill, color: ink });
  const last = flow.first_slot + flow.slots - 1;
  const cells = [
    flow.nodes.join(" → "),
    gbps(flow.rate_gbps),
    flow.modulation,
    flow.slots > 1 ? `${flow.first_slot}–${last}` : String(last),
    flow.band.centre_thz.toFixed(5),
  ];
  const cut = flow.cut ? [html("span", { class: "bad" }, " cut")] : [];
  return html("tr", {}, html("td", {}, badge, ...cut), ...cells.map((cell) => html("td", {}, cell)));
}

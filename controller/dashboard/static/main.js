// Polls the controller, keeps what the reader has chosen, and draws.

import { drawCharts, drawChartsLegend } from "./charts.js";
import { byId } from "./elements.js";
import { clock } from "./format.js";
import { History } from "./history.js";
import { NetworkMap } from "./map.js";
import { Network } from "./network.js";
import { drawPanels } from "./panels.js";
import { SpectrumMap } from "./spectrum.js";

const RETRY_SECONDS = 1;
const ANSWER_SECONDS = 5;
const LAYOUT_SECONDS = 120;

const chosen = { link: null, service: null, lightpath: null, miss: "" };
let history = new History();
let present = null; // the latest reading, with its network
let paused = false;
let wake = () => {};

const map = new NetworkMap((link) => chooseLink(link === chosen.link ? null : link));
const spectrum = new SpectrumMap((cell) => find("holder", cell, `Slot ${cell.slot} of that fibre is free now.`));

class Unanswered extends Error {}

async function get(route, query = {}, seconds = ANSWER_SECONDS) {
  // Not a relative address: the page's own may hold a password, and then fetch refuses it.
  const address = new URL(`dashboard/${route}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  let response;
  try {
    response = await fetch(address, { signal: AbortSignal.timeout(1000 * seconds) });
    if (response.ok) return await response.json();
  } catch {
    throw new Unanswered("The controller is not answering.");
  }
  if (response.status === 401) throw new Unanswered("The controller wants another token; reload the page to give it.");
  throw new Unanswered(`The controller answers with HTTP status ${response.status}.`);
}

/** Returns the seconds to wait before the next poll. */
async function poll() {
  const { link, service, lightpath } = chosen;
  const query = { ...history.cursor, ...(link !== null && { link }), ...(service && { service: service.id }) };
  if (lightpath) query.lightpath = lightpath.id;
  const { reading, wait_seconds } = await get("live", query);
  const changed = reading.run !== present?.run || reading.status.table_id !== present.status.table_id;
  const network = changed ? new Network(await get("network", {}, LAYOUT_SECONDS)) : present.network;
  if (network.table.id !== reading.status.table_id) return 0; // a reload came between the two answers

  const otherNetwork = present && network.identity !== present.network.identity;
  if (otherNetwork) map.fit();
  if (present && stateOf(reading) !== stateOf(present)) {
    Object.assign(chosen, { link: null, service: null, lightpath: null, miss: "" }); // the ids now mean something else
    if (otherNetwork) history = new History();
  } else {
    if (service && service.id === chosen.service?.id) chosen.service = followed(chosen.service, reading);
    if (lightpath && lightpath.id === chosen.lightpath?.id) {
      chosen.lightpath = reading.lightpath ?? { ...lightpath, ended: true };
    }
    // What still holds the old numbers of links must go.
    if (otherNetwork) chosen.link = null;
    if (otherNetwork && chosen.service?.id !== reading.service?.id) chosen.service = null;
  }
  history.add(reading);
  const [failed, drained] = [new Set(reading.status.failed_links), new Set(reading.status.drained_links)];
  present = { ...reading, network, failed, drained, spectrum: network.unpackSpectrum(reading.spectrum) };
  draw();
  return wait_seconds;
}

/** The part after the dot changes with the network, which keeps the services. */
const stateOf = (reading) => reading.status.state_id.split(".")[0];

/** The chosen service as it is now, with the flows that it had before it last moved. */
function followed(before, { service, unix_seconds }) {
  if (!service) return { ...before, ended: true };
  const place = (flow) => JSON.stringify([flow.nodes, flow.band, flow.segments, flow.shares]);
  const flows = before.flows.filter((flow) => !service.flows.map(place).includes(place(flow)));
  return { ...service, moved: flows.length ? { flows, unix_seconds } : before.moved };
}

function draw() {
  if (!present) return;
  const scene = { ...present, ...chosen, history, now: present.unix_seconds };
  drawPanels(scene);
  map.draw(scene);
  spectrum.draw(scene);
  drawCharts(scene);
}

function showConnection(state, text, trouble = "") {
  if (document.body.dataset.connection !== state) byId("connection").textContent = text;
  document.body.dataset.connection = state;
  const age = present ? ` What you see is from ${clock(present.unix_seconds)}.` : "";
  const notice = trouble && `${trouble}${age} The page keeps trying.`;
  if (byId("gone").textContent !== notice) byId("gone").textContent = notice;
  byId("gone").hidden = !trouble;
}

/** A service that was found by a slot comes with the lightpath there. */
function chooseService(service, miss = "", lightpath = null) {
  Object.assign(chosen, { service, lightpath: service?.lightpath ?? lightpath, miss: service ? "" : miss });
  draw();
}

function chooseLink(link) {
  chosen.link = link;
  wake();
}

async function find(route, query, miss, lightpath = null) {
  try {
    chooseService(await get(route, query), miss, lightpath);
  } catch (error) {
    chooseService(null, error.message);
  }
}

byId("services").onclick = (event) => {
  const id = event.target.closest("tr")?.dataset.id;
  chooseService(present.services.oldest.find((service) => service.id === id) ?? null);
};
byId("lightpath").onclick = (event) => {
  const id = event.target.dataset.id;
  if (id) find("service", { id }, `Service ${id} has ended.`, chosen.lightpath);
};
byId("find").onsubmit = (event) => {
  event.preventDefault();
  const id = byId("find-id").value.trim();
  find("service", { id }, `No live service has the id ${id}.`);
};
byId("deselect").onclick = () => chooseService(null);
byId("all-links").onclick = () => chooseLink(null);
byId("span").onchange = draw;
byId("pause").onclick = () => {
  paused = !paused;
  byId("pause").textContent = paused ? "Resume" : "Pause";
  if (paused) showConnection("paused", "Paused");
  else wake();
};
document.onvisibilitychange = () => document.hidden || paused || wake();
new ResizeObserver(() => requestAnimationFrame(draw)).observe(byId("map-card"));
drawChartsLegend();

for (let asked = true; ; ) {
  let seconds = RETRY_SECONDS;
  const woken = new Promise((resolve) => (wake = () => resolve(true)));
  if (asked || !(paused || document.hidden)) {
    try {
      seconds = await poll();
      if (paused) showConnection("paused", "Paused");
      else showConnection("live", "Live");
    } catch (error) {
      if (!(error instanceof Unanswered)) reportError(error);
      showConnection("gone", "Disconnected", error.message);
    }
  }
  asked = await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, 1000 * seconds))]);
}

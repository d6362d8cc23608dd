"""The real `gnpy-path-request` as a judge of our segments."""

import copy
import json
import random
import subprocess
import sys
from pathlib import Path

from flexgrid.tables.explain import explain_route
from flexgrid.tables.gnpy_requests import GnpyOccupancy, PlacedCarrier, gnpy_request
from flexgrid.v1 import controller_pb2 as pb


def verdicts(requests, network, equipment, folder):
    """For each request, "closes" if GNPy lights it on the very route and slots that it names, or else the reason."""
    document = json.loads(Path(network).read_text())
    document.pop("metadata", None)  # GNPy refuses its own CONUS file for this key
    (folder / "network.json").write_text(json.dumps(document))
    (folder / "requests.json").write_text(json.dumps({"path-request": requests}))
    command = [Path(sys.executable).with_name("gnpy-path-request"), "network.json", "requests.json"]
    done = subprocess.run([*command, "-e", equipment, "-o", "answers.json"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    answers = json.loads((folder / "answers.json").read_text())["gnpy-path-computation:responses"]["response"]
    # GNPy answers equal requests as one, under their joined ids.
    by_id = {each: answer for answer in answers for each in answer["response-id"].split(" | ")}
    roadms = {element["uid"] for element in document["elements"] if element["type"] == "Roadm"}
    return [_verdict(request, by_id[request["request-id"]], roadms) for request in requests]


def _named(request):
    return [
        hop["num-unnum-hop"]["node-id"] for hop in request["explicit-route-objects"]["route-object-include-exclude"]
    ]


def _verdict(request, answer, roadms):
    if "no-path" in answer:
        return answer["no-path"]["no-path"]
    hops = [each["path-route-object"] for each in answer["path-properties"]["path-route-objects"]]
    (asked,) = request["path-constraints"]["te-bandwidth"]["effective-freq-slot"]
    if asked["N"] is not None and asked not in next(hop["label-hop"] for hop in hops if "label-hop" in hop):
        return "another frequency"
    taken = [hop["num-unnum-hop"]["node-id"] for hop in hops if "num-unnum-hop" in hop]
    named = _named(request)
    return "closes" if [uid for uid in taken if uid in roadms or uid in named] == named else "another route"


def all_lightpaths(stub):
    lightpaths, token = [], ""
    while True:
        page = stub.ListLightpaths(pb.ListLightpathsRequest(page_size=1000, page_token=token))
        lightpaths += page.lightpaths
        if not (token := page.next_page_token):
            return lightpaths


def live_carriers(stub, scenario, setups, seed):
    """Offer random services to a controller, and return each carrier that it then has lit, by rising frequency."""
    draw = random.Random(seed)
    network = scenario.network
    modes = {mode.name: mode for mode in scenario.physics.gn.modes}
    for _ in range(setups):
        source, target = draw.sample(network.names, 2)
        stub.Setup(pb.SetupRequest(source=source, target=target, rate_gbps=draw.choice(scenario.traffic.rates_gbps)))
    carriers = []
    for lit in all_lightpaths(stub):
        fibres = tuple(network.fibre_of_hop(*hop) for hop in zip(lit.nodes, lit.nodes[1:], lit.links, strict=False))
        m = (lit.slots - lit.guard_slots) // lit.carriers
        centres = (lit.band.n + m * (2 * number + 1 - lit.carriers) for number in range(lit.carriers))
        carriers += [PlacedCarrier(fibres, modes[lit.mode], n) for n in centres]
    return sorted(carriers, key=lambda carrier: carrier.n)


def sample_with_extremes(carriers, size, seed):
    return [carriers[0], *random.Random(seed).sample(carriers[1:-1], min(size, len(carriers)) - 2), carriers[-1]]


def carrier_verdicts(carriers, scenario, network, equipment, folder):
    """The verdict on each carrier at its own frequency, in any order.

    GNPy holds both directions of a link, so carriers that only pass each other are asked about in separate runs. It
    does not check a laser's range, so that is read from the equipment file here.
    """
    lasers = {each["type_variety"]: each["frequency"] for each in json.loads(equipment.read_text())["Transceiver"]}
    answers = []
    waiting = []
    for carrier in carriers:
        laser = lasers[carrier.mode.gnpy[0]]
        if laser["min"] <= 193.1e12 + carrier.n * 6.25e9 <= laser["max"]:
            waiting.append(carrier)
        else:
            answers.append("beyond its laser")
    while waiting:
        occupancy = GnpyOccupancy(scenario.network)
        placed = [occupancy.take_first(each.fibres, each.mode, [each.n]) for each in waiting]
        requests = [gnpy_request(scenario, str(number), each) for number, each in enumerate(placed) if each]
        answers += verdicts(requests, network, equipment, folder)
        waiting = [carrier for carrier, has_room in zip(waiting, placed, strict=True) if not has_room]
    return answers


def best_modes_allowed(scenario, requests, network, equipment, folder):
    """For each distinct route of the requests: whether we allow the fastest, then narrowest, mode that GNPy closes."""
    gn = scenario.physics.gn
    routes = {tuple(_named(request)): request for request in requests}
    modes = sorted(gn.modes, key=lambda mode: (-mode.rate_gbps, mode.width_ghz))
    trials = [_in_mode(request, mode) for request in routes.values() for mode in modes]
    answers = iter(verdicts(trials, network, equipment, folder))
    fibre_of = {fibre.gnpy_uid: number for number, fibre in enumerate(gn.fibres)}
    allowed = []
    for uids in routes:
        # GNPy looks for spectrum only once a mode closes.
        theirs = [mode.name for mode in modes if next(answers) in ("closes", "NO_SPECTRUM")]
        budget = explain_route(scenario, [fibre_of[uid] for uid in uids if uid in fibre_of])["modes"]
        ours = [mode["name"] for mode in budget if mode["closes"]]
        assert set(ours) <= set(theirs), uids
        allowed.append(theirs[0] in ours)
    return allowed


def _in_mode(request, mode):
    trial = copy.deepcopy(request)
    trial["request-id"] += f" {mode.name}"
    trial["path-constraints"]["te-bandwidth"] |= {
        "trx_type": mode.gnpy[0],
        "trx_mode": mode.gnpy[1],
        "spacing": mode.width_ghz * 1e9,
        "path_bandwidth": mode.rate_gbps * 1e9,
        "effective-freq-slot": [{"N": None, "M": None}],
    }
    return trial

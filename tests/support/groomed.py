"""A small groomed controller that has every kind of lightpath."""

import itertools

from controller.core.requests import checked_request
from controller.rpc.lightpaths import list_lightpaths
from flexgrid.model.service import distinct_lightpaths
from flexgrid.v1 import controller_pb2 as pb
from tests.support.controllers import Controller, table_of


def groomed_table(**flags):
    """Only some nodes switch, so lightpaths that end at a mere regenerator are not shared."""
    return table_of("cost239", grooming=True, slots=64, groups=3, switches="0,1,2,3,4,5,6", **flags)


def loaded_controller():
    """Lightpaths are shared, lie side by side, and are seen from both ends by two-way services."""
    controller = Controller(groomed_table())
    state = controller.state
    for number, ends in enumerate(itertools.permutations("02579", 2)):
        gbps = (10, 100, 40, 1000, 10)[number % 5]
        state.setup(checked_request(state.network, *ends, gbps, "", 0), 1.0, two_way=number % 3 != 1)
    controller.commit()
    flows = [flow for service in state.services for flow in service.flows]
    seen = [lightpath for flow in flows for lightpath in flow.lightpaths]
    assert any(len(beside) > 1 for flow in flows for beside in flow.segments)
    assert any(len(flow.segments) > 1 for flow in flows)
    assert len({(each.id, each.ends) for each in seen}) > len(distinct_lightpaths(state.services))
    return controller


def lightpaths_of(controller):
    return list_lightpaths(controller.state, pb.ListLightpathsRequest(page_size=1000)).lightpaths


def priced_table(folder, topology, **flags):
    """A groomed table whose one mode carries 100 Gb/s on 4 slots, costs 2.5 and draws 20 W."""
    mode = 'name = "<b>100G"\nrate_gbps = 100\nbaud_gbd = 32\nwidth_ghz = 50\nosnr_db = 12\ncost = 2.5\npower_w = 20\n'
    (folder / "modes.toml").write_text(f"[[modes]]\n{mode}")
    return table_of(topology, "ksp-ff", grooming=True, slots=64, transceivers=folder / "modes.toml", **flags)

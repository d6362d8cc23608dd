"""The paper's six scenarios, and what its Table 4 prints for them.

Dinarte, Assis, Chaves, Almeida and Boutaba, Computer Networks, 2024, doi:10.1016/j.comnet.2024.110627.
"""

from typing import Final, NamedTuple

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import GroupOrder, Scenario

PAPER_METHOD: Final = "paper"
OUR_METHOD: Final = "slot-aware"
PRINTED_COLUMNS = ("pdpp3s", "pdpp3s-fm", PAPER_METHOD)  # the last is the paper's OPDPP
METRICS = ("blocking", "mean_squeeze", "mean_overhead", "utilization", "symmetric_share")
CROSSING_ERLANG = 120  # section 9.2: above it, PDPP2S_F blocks less than PDPP3S_F on COST239 with one guard slot


class Case(NamedTuple):
    topology: str
    beta: float
    guard_slots: int
    load: float  # of Table 4, and of the search
    loads: tuple[float, ...]  # of Figs. 8 and 9; our choice, since the paper's text does not list them
    printed: tuple[tuple[float, ...], ...]  # the METRICS of each of the PRINTED_COLUMNS

    @property
    def name(self) -> str:
        return f"{self.topology}-beta{self.beta:g}-guard{self.guard_slots}"

    @property
    def title(self) -> str:
        return f"{self.topology.upper()}, β = {self.beta:g}, {'one' if self.guard_slots else 'no'} guard slot"

    def scenario(self, order: GroupOrder) -> Scenario:
        return load_scenario(
            topology=self.topology, beta=self.beta, guard_slots=self.guard_slots, physics="published", group_order=order
        )

    def printed_value(self, column: str, metric: str) -> float | None:
        return self.printed[PRINTED_COLUMNS.index(column)][METRICS.index(metric)] if column in PRINTED_COLUMNS else None


# fmt: off
CASES = (
    Case("cost239", 0.2, 0, 250, (200, 225, 250, 275, 300, 325, 350, 375), (
        (0.018157, 0.2, 0.2, 0.462457, 1),
        (0.00329, 0.2, 0.202617, 0.474066, 1),
        (0.000447, 0.092084, 0.352868, 0.447148, 0.011),
    )),
    Case("cost239", 0.2, 1, 145, (100, 110, 120, 130, 145, 160, 180, 200), (
        (0.01506, 0.2, 0.2, 0.40548, 1),
        (0.002176, 0.2, 0.202269, 0.412686, 1),
        (0.001113, 0.097271, 0.349325, 0.39805, 0.0303),
    )),
    Case("cost239", 0.3, 0, 425, (325, 350, 375, 400, 425, 475, 525, 575), (
        (0.012776, 0.3, 0.05, 0.528305, 1),
        (0.002311, 0.3, 0.051418, 0.538407, 1),
        (0.001011, 0.13657, 0.108953, 0.527921, 0.082),
    )),
    Case("nsfnet", 0.2, 0, 50, (35, 40, 45, 50, 55, 60, 70, 80), (
        (0.002887, 0.2, 0.309359, 0.233944, 1),
        (0.001336, 0.2, 0.30973, 0.235014, 1),
        (0.001081, 0.119673, 0.420479, 0.232793, 0.0193),
    )),
    Case("nsfnet", 0.2, 1, 40, (25, 28, 32, 36, 40, 45, 50, 55), (
        (0.008337, 0.2, 0.308341, 0.252776, 1),
        (0.004448, 0.2, 0.309113, 0.255146, 1),
        (0.003797, 0.12069, 0.419017, 0.253846, 0.0248),
    )),
    Case("nsfnet", 0.3, 0, 85, (55, 65, 75, 85, 95, 105, 115, 125), (
        (0.007605, 0.3, 0.144676, 0.298958, 1),
        (0.004206, 0.3, 0.145355, 0.302418, 1),
        (0.003306, 0.172654, 0.271179, 0.301811, 0.0531),
    )),
)
# fmt: on

CROSSING_CASE = CASES[1]
FIGURE_CASES = (CASES[0], CASES[3])  # of Figs. 7 and 10

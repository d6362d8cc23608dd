from dataclasses import asdict

import pytest

import opdpp
from flexgrid.simulation import availability
from tests.support.controllers import table_of


@pytest.mark.filterwarnings("ignore::opdpp.Notice")
@pytest.mark.parametrize(
    ("scheme", "flags", "policy"),
    [
        ("pdpp3s-fm", {}, {}),
        ("1+1", {"bidirectional": True, "reserved": "3-5"}, {"fit": "best"}),
        ("ksp-ff", {"physics": "gn"}, {"admission": "adaptive"}),
    ],
)
def test_the_fast_path_meters_what_the_live_network_meters(monkeypatch, scheme, flags, policy):
    table = table_of("nsfnet", scheme, slots=64, groups=2, **flags).with_policy(**policy)

    def scores():
        return asdict(opdpp.simulate(table, load=25, requests=20_000, failures=opdpp.Failures(0.05)).failures)

    fast = scores()
    monkeypatch.setattr(availability, "has_fast_path", lambda _: False)
    assert fast == {name: value and pytest.approx(value, rel=1e-9) for name, value in scores().items()}
    assert fast["cuts"] > 1000
    assert 0 < fast["blocking"] < 0.9
    assert fast["breaches"] or not table.protected

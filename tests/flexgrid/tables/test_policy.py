import msgspec
import pytest

from flexgrid.base.errors import InputError
from flexgrid.tables.policy import Policy, Weights


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"fit": "frist"}, "Did you mean 'first'"),
        ({"admission": "greedy"}, "use one of ranked, adaptive"),
        ({"retune": 17}, "from 0 to 16"),
        ({"retune": 1.5}, "whole number"),
        ({"admission": "adaptive"}, "learns them"),
        ({"admission": "adaptive", "weights": Weights(), "fit": "best"}, "chooses its own slots"),
        ({"weights": Weights()}, "only adaptive admission has weights"),
        ({"seed": 1}, "only the random fit has a seed"),
        ({"shared_backup": True, "retune": 1}, "no second flow is lit"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Policy(**fields)


@pytest.mark.parametrize("fields", [{"gap": -1}, {"gap": 0.5}, {"options": 0}, {"fibres": (100, 10**9)}])
def test_weights_are_whole_and_bounded(fields):
    with pytest.raises(InputError, match="the weight"):
        Weights(**fields)


def test_a_change_keeps_what_it_does_not_name():
    adaptive, seeded = Policy("adaptive", Weights(gap=1)), Policy(fit="random", seed=7)
    assert adaptive.changed(retune=2) == Policy("adaptive", Weights(gap=1), retune=2)
    assert adaptive.changed(fit="first") == Policy()
    assert seeded.changed(retune=2, seed=1) == Policy(fit="random", seed=7, retune=2)
    assert seeded.changed(admission="adaptive") == Policy("adaptive", Weights())


def test_every_weight_is_stored_so_that_new_starting_weights_change_no_table():
    assert set(msgspec.to_builtins(Policy("adaptive", Weights()))["weights"]) == set(Weights.__struct_fields__)

"""The warning of a cross-section above the unitarity bound."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import prepare
from drake_cli._rates.unitarity import breaks_unitarity, unitarity_warnings


def breaks(*point):
    return breaks_unitarity(unitarity_warnings(prepare(*point)._preparation))


@pytest.mark.parametrize("antiparticle", [False, True])
@pytest.mark.parametrize("factor", [0.98, 1.02])
def test_the_bound_is_that_of_griest_and_kamionkowski(factor, antiparticle):
    """sigma v = 4 pi/(m^2 v) for slow and distinct particles."""
    bound = (4 if antiparticle else 8) * np.pi / 100**2
    model = SimpleNamespace(gDM=1, sv_of_v=lambda v: factor * bound / v * np.exp(-((v / 0.1) ** 2)))
    assert breaks(model, {"mDM": 100, "antiparticle": antiparticle}, {"solvers": "nBE"}) == (factor > 1)


def test_a_channel_that_opens_far_above_threshold_is_examined():
    assert breaks("TH", {"mDM": 100, "r": 1.6, "lam": 573784})


def test_a_contact_interaction_is_not_blamed_for_the_hottest_pairs():
    assert not breaks("WIMP", {"mDM": 1, "a": 1e-12}, {"start": "empty", "xmin": 1e-10})


@pytest.mark.parametrize("benchmark", ["bm1", "bm2", "bm3"])
@pytest.mark.parametrize("model", ["SE", "TH", "VRES", "ScalarSingletDM"])
def test_the_benchmarks_keep_the_bound(model, benchmark):
    assert not breaks(model, benchmark)

"""Tiny or narrow cross-sections. Quoted values are from the solver behind the reference cases."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import Channel, prepare
from drake_cli._models.plugins import bundled_models
from drake_cli._units import CM3_PER_S
from drake_cli._workflows.inputs import open_model
from simple_runs import TOLERANCE, standard_Oh2


@pytest.mark.parametrize("name", bundled_models())
def test_averages_scale_exactly_with_a_tiny_cross_section(name):
    rates = prepare(name)
    model = open_model(name).definition.bind(rates._model.parameters)
    scaled = SimpleNamespace(gDM=2, poles=model.poles, thresholds=model.thresholds)
    if function := model.sv or model.sv_of_v:
        setattr(scaled, function.name, lambda argument: 1e-20 * function(argument))
    else:
        scaled.channels = lambda: [
            Channel(each.mass, "fermion", lambda s, sv=each.sv: 1e-20 * sv(s)) for each in model.channels
        ]
    tiny = prepare(scaled, {"mDM": model.mDM}, {"solvers": "nBE"})
    x = np.array([5.0, 20.0, 100.0])
    # Rounding may move a panel of the quadrature, whose own tolerance is 1e-6.
    np.testing.assert_allclose(tiny.sv(x), 1e-20 * rates.sv(x), rtol=1e-6)
    np.testing.assert_allclose(tiny.sv2(x), 1e-20 * rates.sv2(x), rtol=1e-6)


@pytest.mark.parametrize("hints", [{}, {"poles": [(210, 210e-8)]}], ids=["undeclared", "declared"])
def test_a_narrow_pole_is_not_missed(hints):
    def sv(s):
        return 2e-18 * CM3_PER_S * (210**2 * 1e-8) ** 2 / ((s - 210**2) ** 2 + (210**2 * 1e-8) ** 2)

    assert standard_Oh2(sv=sv, **hints) == pytest.approx(0.027091, rel=TOLERANCE)

"""`drake add-model --partner`."""

import math
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from drake_cli import solve


def Oh2(drake, *overrides):
    words = [word for override in overrides for word in ("--set", override)]
    return drake("run", "Mine", "--solvers", "nBE", "--json", *words).json["results"]["nBE"]["Oh2"]


def test_a_degenerate_partner_dilutes_its_own_annihilation_by_the_states(drake):
    """Half of the four states are the partner's, and half of its pairs annihilate."""
    assert drake("add-model", "Mine", "--partner").status == 0

    def effective(s, mDM):
        sv_cms = 8 * math.pi * 0.0078**2 / s
        return sv_cms * s / (2 * s - 4 * mDM**2) / 8

    alone = solve(SimpleNamespace(gDM=4, sv=effective), {"mDM": 85}, {"solvers": "nBE"}).results["nBE"]
    # The partner is rarer by exp(-delta x), which changes Oh2 by x_cd delta ln(1/(x_cd delta)) = 2e-4.
    assert Oh2(drake, "delta=1e-6", "y=0.3") == pytest.approx(alone.Oh2, rel=1e-3)


def test_the_optional_parts_work_when_uncommented(drake):
    drake("add-model", "Mine", "--partner")
    without = Oh2(drake, "y=0.5")
    model = Path("models/Mine/Mine.py")
    model.write_text(re.sub(r"(?m)^#(?! ----) ?", "", model.read_text()))
    assert drake("check", "Mine").err == ""
    assert Oh2(drake, "y=0.5") < 0.9 * without

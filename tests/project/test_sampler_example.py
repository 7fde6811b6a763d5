import runpy

import pytest

from places import ROOT

pytest.importorskip("emcee")


def test_the_sampled_abundance_is_the_observed_one(capsys):
    runpy.run_path(str(ROOT / "examples" / "sampler.py"))["main"](60, "nBE")
    _, _, mean, _, spread = capsys.readouterr().out.splitlines()[-1].split()
    # The chain has about ten independent samples of a Gaussian of width 0.0012: these are 3 sigma.
    assert float(mean) == pytest.approx(0.12, abs=0.0012)
    assert float(spread) == pytest.approx(0.0012, rel=0.7)

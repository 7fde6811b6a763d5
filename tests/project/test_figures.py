"""The formulas that the figures' scripts add, and the gallery's links. `make figures` runs the rest."""

import re
from importlib import import_module

import numpy as np
import pytest

from places import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "figures")
    return import_module


@pytest.mark.parametrize("delta", [-0.3, 0.1])
def test_the_range_of_widths_is_that_of_a_search_over_couplings(script, delta):
    rho, mA = 0.05, 2 / np.sqrt(1 + delta)
    g_chi = np.geomspace(rho**2 / np.sqrt(4 * np.pi), np.sqrt(4 * np.pi), 20_000)
    widths = sum(
        g**2 / (12 * np.pi) * (1 + 2 * m**2 / mA**2) * np.sqrt(max(1 - 4 * m**2 / mA**2, 0))
        for g, m in ((g_chi, 1), (rho**2 / g_chi, 0.3))
    )
    found = script("resonance").width_range(delta, 0.3, rho)
    assert found == pytest.approx((widths.min(), widths.max()), rel=1e-5)  # the search's step, squared


@pytest.mark.parametrize("power", [0, 1])
def test_the_massless_kernel_is_the_papers_for_classical_statistics(script, power):
    T, p, pt = 1 / 20, np.array([0.1, 0.3, 0.9]), np.array([0.4, 0.29, 0.2])
    E, Et = np.hypot(p, 1), np.hypot(pt, 1)
    near, far = (
        (q**2 + 4 * q * T - (E - Et) ** 2 + 8 * T**2) ** power * np.exp(-q / (2 * T))
        for q in (abs(p - pt), p + pt)
    )
    expected = T**2 / (32 * np.pi * E * Et * p * pt) * (near - far)
    W = script("collision_term").massless("classical", power, 1 / T).W(p, pt)
    assert W / expected == pytest.approx(1, rel=1e-9)  # Gauss's rule on a smooth integrand


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_the_exact_term_tends_to_fokker_plancks(script, statistics):
    bath = script("collision_term").massless(statistics, 0, 2e4)
    assert bath.second_moments(1.2) == pytest.approx(1, abs=1e-3)  # they differ by a few times 1/x


def test_the_manual_shows_every_figure_as_a_small_image(script):
    pages = "".join((ROOT / "docs" / page).read_text() for page in ("gallery.md", "plots.md"))
    names = script("make").FIGURES
    assert set(re.findall(r"\(images/([\w-]+)\.png\)", pages)) == set(names)
    assert all((ROOT / "docs" / "images" / f"{name}.png").stat().st_size < 100_000 for name in names)

"""Tables with steps, and tables that stop short."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import kn

from drake_cli import InputError, prepare, solve
from drake_cli._input.dof_tables import bundled_dof_names, find_dof_table, read_dof_table
from drake_cli._physics.cosmology import M_PLANCK, DofTable
from places import DATA

DREES = find_dof_table("dof_Drees_etal.dat", None, None)
COARSE = DATA / "inputs" / "dof_coarse_step.dat"


def nbe(parameters, **settings):
    return solve("WIMP", parameters, {"solvers": "nBE"} | settings).results["nBE"]


def drees_with_step(low, high, factor):
    """The cosmology in which heff and geff are larger by `factor` from the temperature `high` on."""
    T = np.union1d(DREES.T, [low, high])
    heff, geff = (
        np.interp(np.log(T), np.log(DREES.T), dof) * np.where(low < T, factor, 1)
        for dof in (DREES.heff, DREES.geff)
    )
    return DofTable("step", T, heff, geff).cosmology


@pytest.mark.parametrize("name", bundled_dof_names())
def test_bundled_tables_keep_their_natural_spline_and_have_no_corners(name):
    table = find_dof_table(name, None, None)
    knots = np.log(table.T)
    log_T = np.linspace(knots[0], knots[-1], 20_000)
    heff, geff = (
        CubicSpline(knots, np.log(dof), bc_type="natural")(log_T) for dof in (table.heff, table.geff)
    )
    log_H = math.log(math.sqrt(4 * math.pi**3 / 45) / M_PLANCK) + geff / 2 + 2 * log_T
    # The error that the sampling allows itself.
    np.testing.assert_allclose(np.log(table.cosmology.heff(np.exp(log_T))), heff, rtol=0, atol=3e-6)
    np.testing.assert_allclose(table.cosmology.log_hubble(log_T), log_H, rtol=0, atol=1.5e-6)
    assert table.cosmology.corners.size == 0


def test_a_coarse_step_gives_the_abundance_of_monotone_interpolation():
    # Monotone cubic interpolation gives 0.11295 and linear 0.11273, so the rows fix no more than this.
    assert nbe({"mDM": 8, "a": 2e-9}, dof=COARSE).Oh2 == pytest.approx(0.1128, rel=3e-3)


@pytest.mark.parametrize("seed", [None, *range(8)])
def test_heff_and_geff_stay_between_neighbouring_rows(seed):
    table = read_dof_table(COARSE)
    if seed is not None:  # uneven rows, with flat stretches and steps of all heights
        random = np.random.default_rng(seed)
        T = 1e-3 * np.exp(np.cumsum(10 ** random.uniform(-4, 0, 60)))
        heff, geff = 4 * np.exp(np.cumsum(0.4 * random.random((2, 60)) ** 8, axis=1))
        table = DofTable("random", T, heff, geff)
    T = np.geomspace(table.T[:-1], table.T[1:], 200)
    geff = (table.cosmology.hubble(T) * M_PLANCK / T**2) ** 2 * 45 / (4 * math.pi**3)
    for between, rows in (table.cosmology.heff(T), table.heff), (geff, table.geff):
        # The allowed 5e-4 is judged at 17 points, which can miss a few per cent of it.
        np.testing.assert_allclose(between, between.clip(rows[:-1], rows[1:]), rtol=5.5e-4)


@pytest.mark.parametrize("width", [1e-2, 1e-3, 1e-6, 1e-11])
@pytest.mark.parametrize("factor", [1.003, 1.05, 3])
def test_a_sharp_step_has_a_corner_at_either_end(width, factor):
    assert drees_with_step(4.3, 4.3 * (1 + width), factor).corners.tolist() == [4.3, 4.3 * (1 + width)]


@pytest.mark.parametrize("width", [1e-2, 1e-3, 1e-6])
def test_a_sharp_step_holds_its_entropy_and_leaves_the_rest_alone(width):
    low, high = 4.3, 4.3 * (1 + width)
    cosmology = drees_with_step(low, high, 2)
    T = np.geomspace(low, high, 5001)
    expansion = np.trapezoid(cosmology.hubble_ratio(T), np.log(T))
    # The slope is a parabola in some 400 straight pieces, which lose 1/400^2 of its area.
    assert expansion == pytest.approx(np.log(cosmology.entropy(high) / cosmology.entropy(low)) / 3, rel=2e-5)
    below = np.geomspace(1, low, 500)
    # The row at the step was interpolated linearly.
    np.testing.assert_allclose(cosmology.heff(below), DREES.cosmology.heff(below), rtol=1e-4)


def test_a_table_that_ends_on_a_slope_has_a_corner_there():
    keep = DREES.T > 0.14
    table = DofTable("short", DREES.T[keep], DREES.heff[keep], DREES.geff[keep])
    assert table.cosmology.corners.tolist() == [table.T[0]]


def test_a_noisy_table_has_few_corners():
    T = np.geomspace(1e-3, 1e3, 2000)
    dof = 50 * (1 + 1e-3 * np.random.default_rng(0).standard_normal(len(T)))
    assert 0 < len(DofTable("noisy", T, dof, dof).cosmology.corners) <= 48


@pytest.mark.parametrize("tolerance", [1e-5, 1e-3])
@pytest.mark.parametrize(("T_step", "below", "above"), [(4.3, 60, 80), (4.0, 20, 100)])
def test_the_error_covers_a_sharp_step(write, T_step, below, above, tolerance):
    """Against a library integrator that stops at both ends of the step, with heff = geff in closed form."""
    point, x_end, T_top = {"mDM": 100, "a": 2e-9}, 1e4, 1.001 * T_step
    rows = [(1e-5, below), (T_step, below), (T_top, above), (1e3, above)]
    path = write("step.dat", "T[GeV] heff geff\n" + "".join(f"{T} {dof} {dof}\n" for T, dof in rows))
    m, sv = point["mDM"], prepare("WIMP", point).sv
    width, height = math.log(T_top / T_step), math.log(above / below)

    def plasma(x):
        """s, H, H/H~ and Y_eq. The cubic between two flat stretches is 3 u^2 - 2 u^3."""
        T = m / x
        u = min(max(math.log(T / T_step) / width, 0), 1)
        dof = below * math.exp(height * u**2 * (3 - 2 * u))
        s, H = 2 * math.pi**2 / 45 * dof * T**3, math.sqrt(4 * math.pi**3 / 45 * dof) * T**2 / M_PLANCK
        return s, H, 1 + 2 * height / width * u * (1 - u), m**3 * kn(2, x) / (math.pi**2 * x * s)

    def slope(x, log_Y):
        s, H, ratio, Yeq = plasma(x)
        return s * sv(x) * ratio / (x * H) * (Yeq**2 * np.exp(-log_Y) - np.exp(log_Y))

    log_Y = [math.log(plasma(12)[-1])]
    for span in pairwise([12, m / T_top, m / T_step, x_end]):
        log_Y = solve_ivp(slope, span, log_Y, "LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    result = nbe(point, dof=path, xmax=x_end, tolerance=tolerance)
    assert abs(result.Y / math.exp(log_Y[0]) - 1) < result.Oh2_error / result.Oh2 < tolerance


def test_a_table_that_stops_short_does_not_give_todays_entropy(drake):
    short = DATA / "inputs" / "dof_from_1MeV.dat"
    words = "run", "WIMP", "bm1", "--solvers", "nBE", "--json", "--set", f"dof={short}"
    refused = drake(*words, "--set", "normalization=entropy")
    assert refused.status == 2
    assert "stops at T = 0.001 GeV" in " ".join(refused.err.split())
    # The default table gives 0.119614, and this one has a quarter of its rows.
    assert drake(*words).json["results"]["nBE"]["Oh2"] == pytest.approx(0.119614, rel=1e-3)


def test_nor_does_it_for_class(drake):
    settings = {"dof": DATA / "inputs" / "dof_from_1MeV.dat", "normalization": "entropy"}
    solve("WIMP", "bm2", settings | {"solvers": "fBE", "KDonly": True}).save("run.h5")
    refused = drake("export", "run.h5", "--format", "class")
    assert refused.status == 2
    assert "today's entropy" in " ".join(refused.err.split())


def test_a_table_gives_todays_entropy_once_the_electrons_are_gone():
    def normalization(lowest):
        keep = lowest < DREES.T
        return DofTable("t", DREES.T[keep], DREES.heff[keep], DREES.geff[keep]).cosmology.normalization(
            "entropy"
        )

    # What electrons still add at 30 keV.
    assert normalization(2.9e-5) == pytest.approx(DREES.cosmology.normalization("entropy"), rel=1e-4)
    with pytest.raises(InputError, match="today's entropy"):
        normalization(5e-5)  # 0.3% too high

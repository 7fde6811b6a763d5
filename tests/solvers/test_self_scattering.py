"""Self-scattering in the fBE: its limits, what it conserves, and the ways to give its cross-section."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import InputError, SolveError, solve
from drake_cli._rates.self_cross_section import self_cross_section
from drake_cli._solvers import overview
from drake_cli._solvers.adaptive.cells import ComovingCells, RapidityCells
from drake_cli._solvers.adaptive.processes.self_scattering import SelfScattering
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.run import prepare_point

ALL = slice(None)
P_WAVE = {"mDM": 100.0, "a": 0.0, "b": 1.5e-8, "gamma0": 1e-8}


def fbe(model, parameters, **settings):
    return solve(model, parameters, {"solvers": "fBE", **settings}).results["fBE"]


def p_wave(**functions):
    return SimpleNamespace(
        mDM=100.0, gDM=2, sv_of_v=lambda v: 1.5e-8 * v**2, gam=lambda x: 1e-8 * x**-6, **functions
    )


def collision(comoving, **settings):
    """The term at x = 3 and 20, and the cells."""
    survey = overview(prepare_point(read_inputs("WIMP", P_WAVE, settings).resolve()))
    (process,) = (each for each in survey.processes if isinstance(each, SelfScattering))
    plasma = survey.plasma_at(*survey.plasma.N[survey.plasma.x.searchsorted([3, 20])])
    guide, top = survey.guide(survey.plasma.N[0]), np.sqrt(30 / plasma.x * (30 / plasma.x + 2))
    if comoving:
        cells = ComovingCells(plasma, guide, 30, 30, top / np.sinh(4.5), np.full(2, 0.15), top, False)
    else:
        cells = RapidityCells(plasma, guide, 30, 30, np.arcsinh(top) / 30, np.zeros(2))
    return process.collision(cells), cells


def shares_of(cells, *temperatures):
    """Maxwellians with these multiples of the plasma's temperature, in equal parts."""
    parts = [cells.volume * np.exp(-cells.plasma.x[:, None] * cells.kinetic / t) for t in temperatures]
    return np.mean([part / part.sum(axis=1, keepdims=True) for part in parts], axis=0)


@pytest.mark.parametrize("comoving", [False, True])
@pytest.mark.parametrize("settings", [{"sigma_self": 1e10}, {"sigma_self": 1e-6, "sigma_self_w": 0.1}])
def test_number_energy_and_every_maxwellian_are_kept_to_round_off(settings, comoving):
    (term, cells), Y = collision(comoving, **settings), np.full((2, 1), 1e-8)
    rate = term.rate(ALL, shares_of(cells, 0.3, 1.5), Y)
    size = np.abs(rate).sum(axis=1)
    assert (size > 1e-2).all()
    assert (np.abs(rate.sum(axis=1)) < 1e-14 * size).all()
    assert (np.abs(np.vecdot(rate, cells.kinetic)) < 1e-14 * np.vecdot(np.abs(rate), cells.kinetic)).all()
    for temperature in 0.4, 1, 2:
        assert (np.abs(term.rate(ALL, shares_of(cells, temperature), Y)).sum(axis=1) < 1e-13 * size).all()


def test_the_jacobian_is_that_of_the_rate():
    (term, cells), Y = collision(False, sigma_self=1.0), np.full((2, 1), 1e-11)
    shares = shares_of(cells, 0.5, 1.3)
    step = 1e-2 * (shares_of(cells, 0.8) - 0.7 * shares)
    rate, by_shares, by_log_Y = term.linearised(ALL, shares, Y)
    assert rate == pytest.approx(term.rate(ALL, shares, Y), abs=1e-6 * np.abs(rate).max())  # single precision
    for found, difference in [
        (
            np.vecdot(by_shares, step[:, None]),
            term.rate(ALL, shares + step, Y) - term.rate(ALL, shares - step, Y),
        ),
        (
            1e-2 * by_log_Y,
            term.rate(ALL, shares, Y * np.exp(1e-2)) - term.rate(ALL, shares, Y * np.exp(-1e-2)),
        ),
    ]:
        assert np.abs(difference / 2 - found).max() < 1e-3 * np.abs(found).max()  # ample for Newton


def test_the_limits_are_the_plain_fbe_and_the_cbe_with_the_energys_closure():
    plain, weak, strong = (fbe("VRES", "bm1", sigma_self=sigma) for sigma in (0, 1e-15, "1e6 cm^2/g"))
    maxwellian = solve("VRES", "bm1", {"solvers": "cBE", "closure": "energy"}).results["cBE"]
    assert plain.Oh2 > 1.2 * maxwellian.Oh2
    for found, limit in (weak, plain), (strong, maxwellian):
        assert abs(found.Oh2 - limit.Oh2) <= found.Oh2_error + limit.Oh2_error
        assert abs(found.y - limit.y) <= found.y_error + limit.y_error


def test_it_thermalises_a_frozen_in_gas_at_its_own_temperature():
    point, settings = {"mDM": 100.0, "r": 0.2, "lam": 4e-11}, {"start": "empty", "Tmax": 1e5}
    free, strong = fbe("TH", point, **settings), fbe("TH", point, **settings, sigma_self=1.0)
    maxwellian = solve("TH", point, {"solvers": "cBE", "sigma_self": 1.0, **settings}).results["cBE"]
    assert abs(strong.Oh2 - free.Oh2) <= strong.Oh2_error + free.Oh2_error
    assert strong.mean_p_over_T == pytest.approx(maxwellian.mean_p_over_T, rel=1e-3)  # the tolerance
    assert free.mean_p_over_T != pytest.approx(maxwellian.mean_p_over_T, rel=1e-2)


def test_a_model_gives_in_s_or_v_what_the_settings_give():
    def of_v(v):
        return 1e-6 / (1 + (v / 0.3) ** 2) ** 2

    def of_s(s, mDM):
        return of_v(np.sqrt(s * (s - 4 * mDM**2)) / (s - 2 * mDM**2))

    expected = fbe(p_wave(), {}, sigma_self=1e-6, sigma_self_w=0.3)
    assert expected.Oh2 != pytest.approx(fbe(p_wave(), {}).Oh2, rel=1e-3)
    for model in p_wave(sigma_self=of_s), p_wave(sigma_self_of_v=of_v):
        assert fbe(model, {}).Oh2 == pytest.approx(expected.Oh2, rel=1e-6)  # the same table, but for rounding


@pytest.mark.parametrize("width", [1e-8, 1e-3])
def test_a_narrow_pole_keeps_its_area_and_its_place(width):
    def sigma(s):
        return 1 / (1 + ((s / 210**2 - 1) / width) ** 2)

    found = self_cross_section(prepare_point(read_inputs(p_wave(sigma_self=sigma), {}, {}).resolve()))
    s = np.linspace(204, 216, 4001) ** 2
    values = found(s / 200**2 - 1)
    area = 210**2 * width * np.diff(np.arctan((s[[0, -1]] / 210**2 - 1) / width))
    assert found.is_sharp
    assert np.trapezoid(values, s) == pytest.approx(area, rel=5e-3)  # twice the square of the blur is 3e-3
    assert np.sqrt(s[values.argmax()]) == pytest.approx(210, abs=0.2)  # one step of the table


def test_the_grid_follows_the_heat_that_collisions_spread():
    """Annihilation takes the slow particles, and leaves the gas ten times hotter."""
    point = {"mDM": 1000.0, "r": 0.5, "width": 1e-5, "delta": -0.002, "rho": 0.01142}
    result = fbe("VRES", point, sigma_self=1e-8, xmax=1e8)
    assert result.counts["cells"] < 60
    assert abs(result.Oh2 - 0.103949) <= result.Oh2_error + 1e-6  # from a separate solver


def test_a_cross_section_per_mass():
    """1 cm^2/g is 4578.2 GeV^-3."""
    per_mass, absolute = (
        solve("WIMP", P_WAVE, {"solvers": "nBE", "sigma_self": sigma}) for sigma in ("0.01 m²/kg", 45782)
    )
    assert per_mass.settings["sigma_self"] == "0.1 cm^2/g"
    rates = [run.rates.over_H["self-scattering"] for run in (per_mass, absolute)]
    assert rates[0] == pytest.approx(rates[1], rel=2e-5)  # five digits


def test_no_cross_section_keeps_the_papers_closure():
    def cbe(model, **settings):
        return solve(model, {}, {"solvers": "cBE", **settings}).results["cBE"].Oh2

    paper, scattering = cbe(p_wave()), p_wave(sigma_self=lambda s: 1 / s)
    assert cbe(p_wave(sigma_self=lambda s: 0 / s)) == cbe(scattering, sigma_self=0) == paper
    assert cbe(scattering) == cbe(p_wave(), closure="energy") != paper
    assert cbe(scattering, closure="paper") == paper


@pytest.mark.parametrize(
    ("functions", "settings", "error", "words"),
    [
        ({}, {"sigma_self_w": 0.1}, InputError, "sigma_self, which is not given"),
        ({}, {"sigma_self": "-1 cm^2/g"}, InputError, "from 0"),
        ({}, {"sigma_self": "1 GeV"}, InputError, "is an energy"),
        ({}, {"Tmax": "1 cm^2/g"}, InputError, "only the setting sigma_self"),
        ({}, {"sigma_self": 1, "scheme": "classic"}, InputError, "does not treat self-scattering"),
        ({}, {"sigma_self": 1, "qN": 400}, SolveError, "limited to 200 momentum cells"),
        ({"sigma_self": lambda s: -1.0}, {}, InputError, "sigma_self returned a negative value"),
        ({"sigma_self": lambda s: 1, "sigma_self_of_v": lambda v: 1}, {}, InputError, "not both"),
    ],
)
def test_refusals_name_their_cause(functions, settings, error, words):
    with pytest.raises(error, match=words):
        fbe(p_wave(**functions), {}, **settings)

"""The bundled DarkPhoton, and the module of Standard Model figures."""

import runpy
import tomllib

import mpmath
import numpy as np
import pytest

from drake_cli import InputError, prepare, solve, standard_model
from drake_cli._models.plugins import bundled_models
from places import DATA
from separate_nbe import separate_Oh2, thermal_average

WRITTEN = runpy.run_path(str(DATA / "inputs" / "dark_photon.py"))
NBE = {"solvers": "nBE"}
HEAVY = {"mDM": 1.0, "mA": 3.0, "gD": 1.0, "eps": 1e-3}


def read_toml(stem):
    return tomllib.loads(bundled_models()["DarkPhoton"].with_name(f"{stem}.toml").read_text())


@pytest.mark.parametrize(("name", "first", "last"), [("bm1", 3, 1e7), ("bm2", 1, 1e7), ("bm3", 0.25, 100)])
def test_the_references_are_those_of_the_separate_nbe(name, first, last):
    """Muons have 1e-9 of these rates, so the electrons' statistics serve for all."""
    m, mA, gD, eps = read_toml(name).values()

    def average(T):
        gap = mA**2 / (4 * m**2) - 1
        return thermal_average(lambda s, _: WRITTEN["sv"](s, m, gap, gD, eps), m, T, [mA], (0.511e-3, 1))

    Oh2 = separate_Oh2(average, m, 2, np.geomspace(first, last, 120 if first >= 1 else 40), empty=first < 1)
    assert Oh2 == pytest.approx(
        read_toml("reference")[name]["Oh2"]["nBE"], rel=1e-5
    )  # fewer values of x here


def test_scattering_is_that_of_the_written_model():
    written = prepare(DATA / "inputs" / "dark_photon.py", {"mDM": 1, "gap": 1.25, "gD": 1, "eps": 1e-3})
    x = [2, 20, 2000]
    np.testing.assert_allclose(prepare("DarkPhoton", HEAVY).gamma(x), written.gamma(x), rtol=1e-6)


def test_a_constant_R_counts_as_that_many_electrons(write):
    bare, run = (
        solve("DarkPhoton", HEAVY | more, NBE)
        for more in ({}, {"R_table": write("R.dat", "# s R\n0.3 2\n50 2")})
    )
    assert "Hadrons are open" in " ".join(bare.warnings) and run.warnings == []
    shares = run.results["nBE"].channel_shares
    assert list(shares) == ["e", "mu", "tau", "hadrons"] and sum(shares.values()) == pytest.approx(1)
    assert shares["hadrons"] == pytest.approx(2 * shares["e"], rel=1e-6)  # Pauli blocking is exp(-20)
    electrons = standard_model.ALPHA * 1e-6 * 3.0 / 3
    assert run.derived["width_visible"] - bare.derived["width_visible"] == pytest.approx(2 * electrons)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (None, "No such file"),
        ("1 2\n0.5 2", "increasing"),
        ("300 1\n900 2", "in GeV"),
        ("1 2", "two or more"),
    ],
)
def test_a_bad_table_is_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        solve("DarkPhoton", HEAVY | {"R_table": write("R.dat", rows) if rows else "none.dat"}, NBE)


@pytest.mark.parametrize(("change", "words"), [({"mA": 1.0}, "real dark photons"), ({"mA": 30.0}, "the Z")])
def test_what_is_left_out_is_warned_of(change, words):
    assert words in " ".join(solve("DarkPhoton", HEAVY | change, NBE).warnings)


@pytest.mark.parametrize("alpha", [0.07, -0.07])
def test_sommerfeld_factors_against_the_printed_formulas(alpha):
    with mpmath.workdps(60):
        for v in np.geomspace(1e-9, 0.99, 12):
            u, eps_A = 2 * mpmath.pi * alpha / v, mpmath.mpf(14) / (alpha * 2000)
            A = 12 / (u * eps_A)
            hulthen = u * mpmath.sinh(A) / (mpmath.cosh(A) - mpmath.cos(mpmath.sqrt(24 / eps_A - A**2)))
            found = standard_model.coulomb(v, alpha), standard_model.hulthen(v, 2000, alpha, 14)
            np.testing.assert_allclose(found, [float(-u / mpmath.expm1(-u)), float(hulthen.real)], rtol=1e-10)
    assert standard_model.coulomb(0.1, 0) == standard_model.hulthen(0.1, 2000, 0, 14) == 1


def test_the_higgs_width():
    assert standard_model.higgs_width(standard_model.MH) == pytest.approx(standard_model.GAMMA_H)
    fermi, M, m = 1.16638e-5, 0.1, 0.000511
    electrons = fermi * M * m**2 / (4 * np.sqrt(2) * np.pi) * (1 - 4 * m**2 / M**2) ** 1.5
    np.testing.assert_allclose(
        standard_model.higgs_width([1e-3, M]), [0, electrons], rtol=3e-4
    )  # V0's digits


def test_a_light_singlet_says_what_it_lacks():
    run = solve("ScalarSingletDM", {"mDM": 1e-5, "lam": 1e-8}, {"start": "empty", **NBE})
    assert "hadrons and photons are missing" in " ".join(run.warnings)


def test_the_singlets_quartic_coupling_is_a_self_scattering():
    """The gas is slow, so sigma is nearly that at threshold."""
    settings, lamS = {"solvers": "fBE", "xmax": 1e4}, 0.3
    point = {"mDM": 57, "lam": 2.474826e-3}
    own, constant, without = (
        solve("ScalarSingletDM", point | more, settings | others).results["fBE"].Oh2
        for more, others in (
            ({"lamS": lamS}, {}),
            ({}, {"sigma_self": 9 * lamS**2 / (32 * np.pi * 57**2)}),
            ({}, {}),
        )
    )
    assert abs(own - constant) < 0.05 * abs(own - without)  # s is some 15% above threshold, and acts weakly

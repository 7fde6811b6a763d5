"""The export for CLASS."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.special import gamma

from drake_cli import solve
from drake_cli._records.result import Snapshots
from saved_results import QUICK, saved

EMPTY = {"start": "empty", "solvers": "fBE"}
DECAYS = {"mDM": "10 keV", "delta": 1e7, "r": 0, "lam": 1, "theta": 0, "Gamma": 1e-16}


@cache
def frozen_in():
    """10 keV particles from the decays of a 100 GeV parent, which are warm dark matter."""
    return solve("COS", DECAYS, EMPTY)


def export(drake, record, form, *words):
    Path("result.h5").unlink(missing_ok=True)
    record.save("result.h5")
    return drake("export", "result.h5", "--format", form, *words)


def for_class(drake, run, *words):
    outcome = export(drake, run, "class", *words)
    assert outcome.status == 0, outcome.err
    return dict(line.split(" = ") for line in outcome.out.splitlines()), outcome.err


@pytest.mark.parametrize("kind", ["full", "fBE", "classic", "KDonly"])
def test_the_file_for_class_has_the_runs_abundance_and_temperature(drake, kind):
    run = saved(kind)
    result, (lines, warnings) = run.results["fBE"], for_class(drake, run)
    q, f0 = np.loadtxt(lines["ncdm_psd_filenames"], comments=None, unpack=True)
    assert np.diff(q).min() > 0 and f0.min() > 0 and f0[-1] < 0.99 * f0[-2]
    assert simpson(q**3 * f0, x=q) == pytest.approx(3 * simpson(q**2 * f0, x=q))
    # Particle Data Group: T0 is 11.902/cm or 2.3487e-4 eV, rho_c/h^2 10537 eV/cm^3, s0 2891.2/cm^3.
    per_cm, mass = 11.902 * float(lines["T_ncdm"]), float(lines["m_ncdm"])
    number = 4 * np.pi * np.trapezoid(q**2 * f0, q) * per_cm**3
    assert mass * number / 10537 == pytest.approx(result.Oh2_total or 0.12, rel=3e-4)  # five digits, cubed
    assert ("scaled to Oh2 = 0.12" in warnings) == (kind == "KDonly")
    y = simpson(q**4 * f0, x=q) / simpson(q**2 * f0, x=q) * per_cm**2 / 3 / 2891.2 ** (2 / 3)
    assert y == pytest.approx(result.y, rel=0.01)  # s0 differs by 0.4%, and the classic run ends at x = 300


def test_the_file_for_class_is_the_occupation_number_of_all_states(drake):
    lines, _ = for_class(drake, saved("full"))
    f0 = np.loadtxt(lines["ncdm_psd_filenames"])[0, 1]
    # The resampling keeps the number of particles, and so moves f by its own error.
    assert f0 * (2 * np.pi) ** 3 == pytest.approx(
        4 * saved("full").results["fBE"].snapshots.f[-1, 0], rel=3e-3
    )


def test_class_gets_no_distribution_that_is_not_final(drake):
    early = solve("VRES", "bm1", QUICK | {"solvers": ["fBE"], "snapshots": [20, 30]})
    for record, reason in (
        (saved("nBE"), "add fBE to --solvers"),
        (saved("failed solver"), "it failed in this run"),
        (saved("words"), "A scan stores no distributions"),
        (early, "at x = 30, is not the final distribution"),
    ):
        outcome = export(drake, record, "class")
        assert (outcome.status, outcome.out) == (2, "") and reason in outcome.err
    assert not list(Path().glob("*.dat"))
    coupled = solve("WIMP", "bm1", QUICK | {"solvers": ["fBE"], "xmax": 100})
    assert "still scatters" in for_class(drake, coupled)[1]


def test_class_gets_a_name_that_it_can_read(drake):
    saved("full").save("solvers=nBE,fBE.h5")
    assert "solvers=nBE_fBE_psd.dat\n" in drake("export", "solvers=nBE,fBE.h5", "--format", "class").out
    assert "comma" in export(drake, saved("full"), "class", "--out", "a,b.dat").err


def with_distribution(f):
    """The freeze-in run with f(q) as its only snapshot, on cells that are 0.15 wide in ln q."""
    run, q = frozen_in(), np.exp(np.arange(-7, 11, 0.15))
    result = run.results["fBE"]
    q2f = q**2 * f(q) / simpson(q**2 * f(q), x=q)
    snapshots = Snapshots(np.array([result.x_end]), q[None], f(q)[None], q2f[None])
    return replace(run, results={"fBE": replace(result, snapshots=snapshots)})


def moments(lines):
    """The integrals of p^k f0 d^3p for k = 0, 1 and 2, a row for each species. p is in units of T0."""
    rows = []
    for name, T in zip(*(lines[key].split(",") for key in ("ncdm_psd_filenames", "T_ncdm")), strict=True):
        q, f0 = np.loadtxt(name, unpack=True)
        assert np.diff(q).min() > 0 and f0.min() > 0 and f0[-1] < f0[-2]
        rows.append([4 * np.pi * simpson(q ** (2 + k) * f0, x=q) * float(T) ** (3 + k) for k in range(3)])
    return np.array(rows)


def from_decays(q):
    return np.exp(-q) / np.sqrt(q)


def cold_and_hot(q):
    """60% of the particles are as from decays, and 40% are Maxwellian and 1000 times faster."""
    return 0.6 * from_decays(q) / gamma(2.5) + 0.4 * np.exp(-((q / 2500) ** 2)) * 2 / gamma(1.5) / 2500**3


def test_the_distribution_from_decays_keeps_its_shape(drake):
    lines, _ = for_class(drake, with_distribution(from_decays))
    q, f0 = np.loadtxt(lines["ncdm_psd_filenames"], unpack=True)
    inside = (q > 0.01) & (q < 25)
    ratio = f0[inside] / from_decays(q[inside] * 2.5 / 3)  # its mean q is 2.5, and the file's 3
    assert np.ptp(ratio) < 2e-3 * ratio.mean()  # cubic interpolation over steps of 0.3 in ln q^2


def test_a_cold_and_a_hot_population_become_two_species(drake):
    lines, notices = for_class(drake, with_distribution(cold_and_hot))
    assert lines["N_ncdm"] == "2" and "2 populations" in notices
    number, momentum, _ = moments(lines).T
    # Between them the Maxwellian has 1e-6 of its particles, so the error is that of interpolation.
    assert number / number.sum() == pytest.approx([0.6, 0.4], rel=3e-4)
    cold, hot = momentum / number
    assert hot / cold == pytest.approx(2500 / gamma(1.5) / 2.5, rel=3e-4)
    one = moments(for_class(drake, frozen_in())[0])
    assert len(one) == 1 and number.sum() == pytest.approx(one[0, 0], rel=1e-6)


def test_particles_that_are_made_inside_the_horizon_get_a_warning(drake):
    run = frozen_in()
    result = run.results["fBE"]
    late = replace(result, curves=replace(result.curves, Y=result.Y * result.curves.x / result.x_end))
    assert "inside the horizon" not in for_class(drake, run)[1]
    assert "inside the horizon" in for_class(drake, replace(run, results={"fBE": late}))[1]


def computed(drake, run, **more):
    """CLASS takes minutes to build, so these tests run only with the extra `class`."""
    cosmology = pytest.importorskip("classy").Class()
    cosmology.set(for_class(drake, run)[0] | more)
    cosmology.compute(["fourier" if more else "background"])
    return cosmology


def today(cosmology, quantity):
    """The density or pressure of all species, in units of the critical density over h^2."""
    background = cosmology.get_background()
    total = sum(values[-1] for name, values in background.items() if name.startswith(f"(.){quantity}_ncdm"))
    return total / background["(.)rho_crit"][-1] * cosmology.h() ** 2


RUNS = {
    "resonance": lambda: saved("full"),
    "Sommerfeld": lambda: saved("fBE"),
    "warm": frozen_in,
    "two populations": lambda: with_distribution(cold_and_hot),
}


@pytest.mark.parametrize("kind", RUNS)
def test_class_returns_the_abundance(drake, kind):
    pytest.importorskip("classy")
    run = RUNS[kind]()
    # CLASS aims at 1e-5, and the hot particles have a kinetic energy of 1e-9 of their mass.
    assert today(computed(drake, run), "rho") == pytest.approx(run.results["fBE"].Oh2_total, rel=3e-4)


def test_class_finds_the_warmth_of_particles_from_decays(drake):
    """Their f is q^(-1/2) exp(-q) with q = p/T at production, and so <q^2> = 35/4."""
    pytest.importorskip("classy")
    run = frozen_in()
    warm = computed(drake, run, output="mPk", **{"P_k_max_1/Mpc": 25})
    # heff is about 90 at T = 30 GeV, when most are made, and 3.93 today. T0 is 2.3487e-4 eV.
    expected = 35 / 12 * (2.3487e-4 / 1e4) ** 2 * (3.93 / 90) ** (2 / 3)
    assert today(warm, "p") / today(warm, "rho") == pytest.approx(expected, rel=0.1)  # heff varies by 15%
    cold = pytest.importorskip("classy").Class()
    cold.set({"omega_cdm": run.results["fBE"].Oh2_total, "output": "mPk", "P_k_max_1/Mpc": 25})
    cold.compute()
    assert warm.pk_lin(0.1, 0) == pytest.approx(cold.pk_lin(0.1, 0), rel=5e-3)  # CLASS's own accuracy
    assert warm.pk_lin(20, 0) < 0.8 * cold.pk_lin(20, 0)

"""`drake check`."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import kn

from benchmarks.reference import REFERENCE_CASES
from drake_cli import Channel, Scatterer, solve
from drake_cli._solvers.adaptive import Adaptive
from drake_cli._workflows.checking import examine
from drake_cli._workflows.inputs import read_inputs


def examined(settings=None, **functions):
    return examine(read_inputs(SimpleNamespace(gDM=2, **functions), {"mDM": 100}, settings))


def pole(s, mass, width, height=1e-7):
    return height * (mass * width) ** 2 / ((s - mass**2) ** 2 + (mass * width) ** 2)


def channel(s, energy, power=0.5):
    return 1e-8 * np.where(s > energy**2, np.abs(1 - energy**2 / s) ** power, 0)


def test_the_report(drake, monkeypatch):
    monkeypatch.delattr(Adaptive, "solve")
    outcome = drake("check", "VRES")
    text = " ".join(outcome.out.split())
    assert (outcome.status, outcome.err) == (0, "")
    assert max(len(line) for line in outcome.out.splitlines() if not line.startswith("File")) <= 80
    functions = next(line for line in outcome.out.splitlines() if line.startswith("Functions: "))
    assert set(functions.replace(",", "").split()[1:]) == {"sv", "scatterers", "poles", "thresholds"}
    assert "pole 2051.957 0.021 declared and found" in text
    assert "20 5.274e-09 6.156e-26" in text  # <sigma v> of the separate solver, in both units
    assert all(words in text for words in ("rho=0.01872", "x_cd is roughly 24", "needs the fBE"))


@pytest.mark.parametrize("relative_width", [1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize("background", [0, 2e-9])
def test_undeclared_poles_are_listed(relative_width, background):
    height = 1e-9 / relative_width
    found = examined(
        sv=lambda s: background + sum(pole(s, M, relative_width * M, height) for M in (210, 260))
    )
    assert [(feature.kind, feature.declared) for feature in found.features] == [("pole", False)] * 2
    for feature, mass in zip(found.features, (210, 260), strict=True):
        # The width is read off between samples, and printed with two digits.
        assert feature.width == pytest.approx(relative_width * mass, rel=0.1, abs=0)
        assert abs(feature.energy - mass) < 0.1 * feature.width


@pytest.mark.parametrize("power", [0, 0.5, 1, 1.5])
@pytest.mark.parametrize("background", [0, 2e-9])
def test_undeclared_thresholds_are_listed(power, background):
    features = examined(sv=lambda s: background + channel(s, 213, power) + channel(s, 301, power)).features
    assert [feature.kind for feature in features] == ["threshold"] * 2
    assert [feature.energy for feature in features] == pytest.approx([213, 301], rel=1e-6)  # as printed


def test_many_kinks_are_summarised(drake, write):
    write(
        "m.py",
        "import numpy as np\nmDM = 100\nM = np.arange(201, 400, 5)\n"
        "def sv(s): return np.interp(s**0.5, M, 1e-9 * np.cumsum(1 + M % 2))",
    )
    assert "more thresholds or kinks" in drake("check", "m.py").out


def flat_gamma(x):
    """Of a constant amplitude of 1e-4 on a massless classical bath, with the recoil, by quadrature."""
    u, weights = np.polynomial.laguerre.laggauss(60)
    return 1e-4 * 100 / (96 * np.pi**3 * x**4) * ((u**4 / (1 + 2 * u / x[:, None]) ** 2) @ weights)


BATH = {"sv": 2e-9, "scatterers": [Scatterer(0, "classical", lambda omega, t: 1e-4)]}


@pytest.mark.parametrize(
    ("functions", "warning"),
    [
        ({"sv": 2.2e-26}, "cm^3/s"),
        ({"sv": 0.7}, "If it is in pb"),
        ({"sv": 0}, "never in equilibrium"),
        ({"sv": 2e-9, "gam": 1e15}, "not in 1/s"),
        ({"sv": 1e300, "gam": 1e300}, "unit mistake"),
        ({"sv": lambda s: 2e-9 * (1 + 0.01 * np.sin(1e9 * s))}, "noisy"),
        ({"sv": 9e-4}, "unitarity"),
        ({"sv": 2e-9, "poles": [(250, 1)]}, "hint of a pole at sqrt(s) = 250 GeV matches nothing"),
        ({"sv": lambda s: pole(s, 210, 0.01), "poles": [(211, 0.01)]}, "211 GeV matches nothing"),
        ({"sv": lambda s: channel(s, 210), "thresholds": [211]}, "211 GeV matches nothing"),
        ({"sv": lambda s: channel(s, 210), "thresholds": [210**2]}, "44100 GeV matches nothing"),
        ({"sv": 2e-9, "sv_theta": lambda p, pt: 4e-9}, "sv_theta disagrees"),
        ({"sv": 2e-9, "sv_theta": lambda p, pt: 1 / 0}, "sv_theta fails"),
        ({"sv": 2e-9, "sv_of_v": 3e-9}, "Only sv_of_v is used"),
        (BATH | {"gam": lambda x: 2 * flat_gamma(x)}, "gam disagrees"),
    ],
)
def test_a_mistake_is_warned_of(functions, warning):
    assert warning in " ".join(examined(**functions).warnings)


@pytest.mark.parametrize(
    "functions",
    [
        {"sv": 2e-9, "sv_theta": lambda p, pt: 2e-9, "sv_of_v": 2e-9},
        {"sv": 2e-4},
        {"gam": lambda x: x**-6},
        {"sv": lambda s: pole(s, 210, 100), "poles": [(210, 100)]},
        {"sv": lambda s: 2e-9 + pole(s, 2e4, 1), "poles": [(2e4, 1)]},
        {"sv": lambda s: 2e-9 + channel(s, 210, 2.5), "thresholds": [150, 210]},
        BATH | {"gam": flat_gamma},
    ],
)
def test_a_sound_model_has_no_warning(functions):
    assert examined(**functions).warnings == []


def test_a_wide_pole_among_opening_channels_matches_its_hint(drake):
    assert "matches nothing" not in drake("check", "ScalarSingletDM", "--set", "mDM=3", "--set", "lam=3").err


def test_a_misspelt_function_is_pointed_out(drake, write):
    outcome = drake("check", write("m.py", "mDM = 100\nsv = 2e-9\ndef threshold(): pass\ndef gamma(x): pass"))
    assert outcome.status == 0
    assert "Did you mean thresholds?" in outcome.err
    assert "Did you mean gam?" in outcome.err
    assert "Only the nBE can run" in outcome.out


@pytest.mark.parametrize(
    ("model", "benchmark", "solver"),
    # reference.toml has the fBE 0%, 1.5%, 1.6%, 26% and 85% away from the nBE.
    [
        ("WIMP", "bm1", "nBE"),
        ("WIMP", "bm3", "cBE"),
        ("TH", "bm2", "cBE"),
        ("WIMP", "bm2", "fBE"),
        ("SE", "bm3", "fBE"),
    ],
)
def test_the_advice_and_the_rough_decoupling_points(model, benchmark, solver):
    found = examine(read_inputs(model, benchmark))
    history = found.history
    result = solve(model, benchmark, {"solvers": "cBE"}).results["cBE"]
    assert found.advice.solver == solver
    assert history.x_cd == pytest.approx(result.x_cd, rel=0.1)
    assert history.x_kd == pytest.approx(result.x_kd, rel=0.3)  # it leaves out cooling by annihilation


@pytest.mark.parametrize(("sv", "suggested"), [(2.2e-26, True), (1e-33, False), (1e-40, False), (0, False)])
def test_cm3_per_s_is_suggested_only_where_it_is_plausible(sv, suggested):
    text = " ".join(examined(sv=sv).warnings)
    assert 'start = "empty"' in text and ("cm^3/s" in text) == suggested


def test_cm3_per_s_is_suggested_also_where_a_heavy_particle_gets_into_equilibrium_with_it():
    found = examine(read_inputs(SimpleNamespace(gDM=2, sv=2.2e-26), {"mDM": 1e8}))
    assert found.history.x_cd and "cm^3/s" in " ".join(found.warnings)


@pytest.mark.parametrize("functions", [{}, {"sv": lambda s: 1 / 0}])
def test_kinetic_decoupling_alone_asks_nothing_of_sv(functions):
    assert examined({"KDonly": True}, gam=lambda x: x**-6, **functions).warnings == []


def test_the_table_reaches_a_late_decoupling():
    found = examined(gam=lambda x: 1e-6 * x**-3)
    assert found.history.x_kd > 1e7
    assert found.tables.scattering[0] > 10 > found.tables.scattering[-1]


def test_gamma_is_given_by_scatterer():
    bath = [Scatterer(0, "classical", lambda omega, t, n=n: n * 1e-4, T_min) for n, T_min in ((1, 0), (3, 2))]
    table = examined(sv=2e-9, scatterers=bath).tables.scatterers
    expected = flat_gamma(table.x) * np.array([np.ones(len(table.x)), 3 * (table.x < 50)])
    np.testing.assert_allclose(table.gamma, expected, rtol=1e-4)  # the printed digits


@pytest.mark.parametrize(("rows", "scatter"), [(300, 0.01), (3000, 0.001), (3000, 0.1)])
def test_the_noise_of_a_table_is_no_pole_and_hides_no_strong_one(rows, scatter):
    energies = np.linspace(200, 400, rows)
    values = 2e-9 * (1 + scatter * np.random.default_rng(rows).normal(size=rows))
    found = examined(sv=lambda s: np.interp(np.sqrt(s), energies, values) + pole(s, 230, 0.01))
    assert [(feature.kind, round(feature.energy)) for feature in found.features] == [("pole", 230)]
    assert "noisy" in " ".join(found.warnings)


def test_a_tower_of_weak_poles_is_no_noise():
    found = examined(sv=lambda s: 2e-9 + sum(pole(s, M, 0.01, 1e-9) for M in range(210, 300, 10)))
    assert (len(found.features), found.warnings) == (9, [])


def test_the_rates_follow_the_expansion_history():
    standard, fast = (examined(fluid, sv=2e-9, gam=1e-9) for fluid in ({}, {"fluid_w": 1, "fluid_Teq": 0.05}))
    assert fast.tables.expansion[0] > 400  # at least T/Teq, at T = 20 GeV
    for rate in "annihilation", "scattering":
        slow, quick = (getattr(found.tables, rate)[:5] for found in (standard, fast))
        np.testing.assert_allclose(slow / quick, fast.tables.expansion[:5], rtol=1e-6)
    assert fast.history.x_cd < standard.history.x_cd - 4


@pytest.mark.parametrize(
    ("lam", "solver", "words"),
    [(4e-11, "nBE", "Freeze-in"), (1e-6, "fBE", "react again"), (0.1, "nBE", "despite the empty start")],
)
def test_the_advice_for_an_empty_start(lam, solver, words):
    found = examine(read_inputs("TH", {"mDM": 100, "r": 0.2, "lam": lam}, {"start": "empty"}))
    assert (found.advice.solver, found.warnings) == (solver, [])
    assert words in found.advice.text


def test_freeze_in_without_a_highest_temperature_is_told_of_it():
    assert "Tmax" in " ".join(examined({"start": "empty"}, sv=1e-40).warnings)


@pytest.mark.parametrize(
    ("settings", "scale"), [({}, 1e-9), ({"start": "empty", "Tmax": 300}, 1e-30)], ids=["out", "in"]
)
def test_the_channels_shares_are_near_those_of_the_result(settings, scale):
    channels = [
        Channel(0, "fermion", scale, "light"),
        Channel(105, "boson", lambda s: 5e8 * scale * channel(s, 210), "heavy"),
    ]
    model, settings = SimpleNamespace(gDM=2, channels=lambda: channels), settings | {"solvers": "nBE"}
    shares = examine(read_inputs(model, {"mDM": 100}, settings)).tables.channel_shares
    solved = solve(model, {"mDM": 100}, settings).results["nBE"].channel_shares
    assert 0.05 < solved["heavy"] < 0.95
    assert shares == pytest.approx(solved, abs=0.02)  # the rough history has steps of 10% in x


def test_a_given_thermal_average_is_shown_and_leaves_only_the_nbe():
    found = examined(sv_thermal=lambda x: 4e-8 / x, gam=1e-9)
    np.testing.assert_allclose(found.tables.sv, 4e-8 / found.tables.x, rtol=1e-4)
    assert found.advice.text.startswith("Only the nBE") and not found.warnings


@pytest.mark.parametrize(
    ("case", "regime", "solver"),
    # The reference values have the nBE 0%, 41%, 25%, 0%, 0%, 0%, 13%, 0% and 99.8% away from the best solver,
    # and with self-scattering the cBE 18% and 0%.
    [
        ("cos-coannihilation-qcd-fast-decay", "Coannihilation: fast conversions", "nBE"),
        ("cos-coscattering-gev", "(coscattering)", "fBE"),
        ("cos-decay-conversion-500", "the inverse decay of psi becomes too slow", "fBE"),
        ("cos-freeze-in-tev", "Freeze-in: the decay of psi makes all", "nBE"),
        ("cos-super-wimp-late", "super-WIMP", "nBE"),
        ("semi-coupled", "heat of semi-annihilation", "nBE"),
        ("semi-early-decoupling", "semi-annihilation may heat", "cBE"),
        ("simp", "heat of 3 to 2", "nBE"),
        ("elder", "3 to 2 may heat", "cBE"),
        ("self-vres-weak", "Self-scattering may be too slow", "fBE"),
        ("self-vres-strong", "self-scattering keeps it Maxwellian", "cBE"),
    ],
)
def test_the_regime_and_the_advice_beyond_annihilation(case, regime, solver):
    point = REFERENCE_CASES[case]
    found = examine(read_inputs(point.model, point.parameters, point.settings))
    assert (regime in found.advice.text, found.advice.solver, found.warnings) == (True, solver, [])


def test_the_rate_of_self_scattering_is_n_sigma_v_over_h():
    found = examined({"sigma_self": 1e-3}, sv=2e-9, gam=1.0)
    x, rate = found.tables.x_few[0], found.tables.others["self-scattering"][0]
    annihilation = found.tables.annihilation[found.tables.x == x][0]
    assert x == 10  # still in equilibrium
    velocity = 4 * kn(3, 2 * x) / (x * kn(2, x) ** 2)  # the mean of Moller's in a Maxwellian gas
    assert rate / annihilation == pytest.approx(1e-3 * velocity / 2e-9, rel=0.02)  # between steps of 10% in x

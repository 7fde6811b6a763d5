"""`drake check`."""

from types import SimpleNamespace

import numpy as np
import pytest

from drake_cli import Scatterer, solve
from drake_cli._solvers.adaptive import Adaptive
from drake_cli._workflows.checking import examine
from drake_cli._workflows.inputs import read_inputs


def examined(**functions):
    return examine(read_inputs(SimpleNamespace(gDM=2, **functions), {"mDM": 100}))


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
    assert "Functions: sv, scatterers, poles, thresholds" in text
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
    history = examine(read_inputs(model, benchmark)).history
    result = solve(model, benchmark, {"solvers": "cBE"}).results["cBE"]
    assert history.solver == solver
    assert history.x_cd == pytest.approx(result.x_cd, rel=0.1)
    assert history.x_kd == pytest.approx(result.x_kd, rel=0.3)  # it leaves out cooling by annihilation

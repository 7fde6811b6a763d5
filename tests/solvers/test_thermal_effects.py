"""Cross-sections that depend on the plasma, through T or through the statistics of their final states."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import k1

from drake_cli import Channel, InputError, prepare, solve
from drake_cli._numerics.sampling import Samples
from drake_cli._rates.average_tables import Reach
from drake_cli._rates.measures import GivenMeasure
from drake_cli._rates.pair_rates import PairRates
from drake_cli._rates.statistics import FinalStateFactor
from places import DATA
from scheme_parts import Parts
from separate_nbe import separate_Oh2, thermal_average

M = 100.0
POINT, NBE = {"mDM": M}, {"solvers": "nBE"}
EMPTY = {"start": "empty", "Tmax": 1e5, "xmax": 100}
SEPARATE_ERROR = 2e-5  # of the separate nBE, from its spline in x


def model(**functions):
    return SimpleNamespace(**{"gDM": 2, "gam": lambda x: 100 / x**2, **functions})


def velocity(s, mass):
    return np.sqrt(np.maximum(1 - 4 * mass**2 / s, 0))


def both_dependences():
    return [
        Channel(20, "boson", lambda s, T: 1e-4 * velocity(s, 20) / (s + 30 * T**2), "light"),
        Channel(120, "fermion", lambda s: 1e-3 * velocity(s, 120) / s, "heavy"),
    ]


def nbe(namespace, parameters=POINT, **settings):
    return solve(namespace, parameters, NBE | settings).results["nBE"]


def assert_agree(*results):
    for result in results[1:]:
        assert abs(result.Oh2 - results[0].Oh2) <= result.Oh2_error + results[0].Oh2_error


@pytest.mark.parametrize(("statistics", "sign"), [("boson", -1), ("fermion", 1)])
@pytest.mark.parametrize("mass", [20, 300])
def test_statistics_against_a_sum_over_directions(statistics, sign, mass):
    def sv(s, T):
        return velocity(s, mass) / (s + T**2)

    x = np.array([0.1, 1, 5])
    expected = [thermal_average(sv, M, M / each, [2 * mass], (mass, sign)) for each in x]
    found = prepare(model(channels=lambda: [Channel(mass, statistics, sv)]), POINT).sv(x)
    np.testing.assert_allclose(found, expected, rtol=3e-6)  # the two quadratures


@pytest.mark.parametrize("x", [0.01, 1.0])
def test_the_fbes_matrix_and_sv_theta_sum_to_the_thermal_averages(x):
    rates = prepare(model(channels=both_dependences), POINT, {"xmin": 0.01})
    width = np.arccosh([1 + 30 / x]) / 100
    eta = width * (np.arange(100) + 0.5)
    p, E = np.sinh(eta), np.cosh(eta)
    gas = p**2 * E * np.exp(-x * E)
    gas /= gas.sum()
    loss = rates._preparation.annihilation.matrices(np.array([x]))(width, (p * E)[None], None)[0] @ gas
    found = [gas @ loss, (gas * p**2 / E * x / 3) @ loss]
    np.testing.assert_allclose(found, [rates.sv(x), rates.sv2(x)], rtol=5e-5)  # the interpolation in ln E
    plain = rates.sv_theta(M * p[60], M * p, x) @ gas
    assert plain == pytest.approx(loss[60], rel=3e-4)  # the plain sum crosses the kink of a threshold


def test_a_single_node_with_a_factor_of_the_energy():
    """As for the decay of a thermal boson, whose rate has the sum of K1(n M/T)/n in place of K1(M/T)."""
    bose = SimpleNamespace(excess=lambda E, c, x: 1 / np.expm1(np.minimum(x * E, 300)))
    measure, reach = GivenMeasure(Samples(np.array([20.0]), np.ones(1), np.zeros(1))), Reach(1e-7, 1, 1, 1e-3)
    x, n = np.array([1e-7, 1e-5, 1e-4, 3e-4]), np.arange(1, 20000)[:, None]
    quantum, classical = (PairRates(measure, factors, reach).log_sv(x, x) for factors in ({0: bose}, {}))
    a = 2 * np.cosh(10) * x
    np.testing.assert_allclose(np.exp(quantum - classical), (k1(n * a) / n).sum(axis=0) / k1(a), rtol=1e-6)


def test_G_at_its_limits():
    """At rest both particles have half the energy. In a hot plasma every fermion's state is half full."""
    c, x = np.array([1.5]), np.array([0.7])
    for sign in (1, -1):
        at_rest = FinalStateFactor(0.3, sign).excess(2 * c * (1 + np.array([-1e-9, 0, 1e-9])), c, x)
        np.testing.assert_allclose(1 + at_rest, (1 + sign * np.exp(-1.05)) ** -2, rtol=1e-7)
    assert 1 + FinalStateFactor(0.3, 1).excess(9 * c, c, 1e-20 * x) == pytest.approx(0.25, rel=1e-5)


def test_micromegas_with_bose_statistics():
    result = nbe("TH", {"mDM": M, "r": 0.2, "lam": 4e-11, "statistics": "boson"}, **EMPTY)
    assert (
        pytest.approx(0.145420, rel=1e-3) == 2.743855e8 * M * result.Y
    )  # their constant, and their accuracy


@pytest.mark.parametrize("solver", ["nBE", "cBE", "fBE"])
def test_equilibrium_is_held_to_round_off_with_both_dependences(solver):
    parts = Parts(model(channels=both_dependences), POINT, {"xmin": 0.5})
    (annihilation,), plasma = parts.survey.network.reactions, parts.survey.plasma_at(*parts.times(0.6, 3, 25))
    if solver == "fBE":
        cells = parts.equations(solver, 40, 30).cells(plasma.N)
        rates = annihilation.cell_rates(cells)
        Y = cells.thermal * np.exp(cells.log_unit_yield - plasma.x)[:, None]
        loss, gain = Y * (rates.loss @ Y[..., None])[..., 0], rates.gain
    elif solver == "cBE":
        closure = parts.equations(solver).closure
        rates = annihilation.gas_term(plasma, closure)(slice(None), closure.gas(plasma.log_x))
        loss, gain = rates.forward * np.exp(2 * plasma.log_Yeq), rates.backward
        np.testing.assert_allclose(rates.forward_heating, -rates.backward_heating, rtol=0, atol=1e-14)
    else:
        forward, gain = annihilation.coefficients(plasma)
        loss = forward * np.exp(2 * plasma.log_Yeq)
    assert gain.min() > 0
    np.testing.assert_allclose(loss, gain, rtol=1e-13)


def test_the_cbes_jacobian_with_both_dependences():
    Parts(model(channels=both_dependences), POINT, {"xmin": 0.5}).assert_jacobian("cBE", 2)


def test_the_cbe_averages_over_the_gas_with_sigma_v_at_the_plasmas_temperature():
    def sv(s, T):
        return 1e-9 * (s / M**2 - 4) / (1 + (s / M**2 - 4) * M / T)

    rates, x = prepare(model(sv=sv), POINT)._preparation.annihilation, np.array([20.0, 300.0, 300.0])
    x_gas = np.array([15.0, 100.0, 5e4])
    found = np.exp(rates.gas_averages(x, False, lambda: np.zeros(3, bool))(slice(None), np.log(x_gas))[0])
    expected = [
        thermal_average(lambda s, _, T=T: sv(s, T), M, M / own) for T, own in zip(M / x, x_gas, strict=True)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-5)  # two tables, of 3e-6 each


def moving_pole(s, T):
    """Too narrow for any fixed panel. It sinks through the threshold at x = 23."""
    M2 = 190**2 + 200 * T**2
    return 1e-9 + 1e-9 * M2**2 / ((s - M2) ** 2 + (1e-9 * M2) ** 2) * 1e-9


MOVING = {
    "pole": (moving_pole, lambda T: np.sqrt(190**2 + 200 * T**2), np.geomspace(21, 23.5, 150)),
    "threshold": (
        lambda s, T: 1e-7 * velocity(s, np.sqrt(105**2 + 12 * T**2)),
        lambda T: 2 * np.sqrt(105**2 + 12 * T**2),
        [],
    ),
}


@pytest.mark.parametrize("name", MOVING)
def test_a_thermal_mass_against_the_separate_nbe(name):
    sv, place, dense = MOVING[name]
    x = np.union1d(np.geomspace(5, 200, 150), dense)
    expected = separate_Oh2(lambda T: thermal_average(sv, M, T, [place(T)]), M, 2, x)
    # Scattering is fast, so the solvers agree.
    results = solve(model(sv=sv), POINT, {"xmax": 200} | (NBE if name == "pole" else {})).results
    for result in results.values():
        assert abs(result.Oh2 - expected) <= result.Oh2_error + SEPARATE_ERROR * expected
        assert result.Oh2_error < 1e-3 * expected


def test_a_declared_pole_may_take_T():
    def poles(T):
        return [(np.sqrt(190**2 + 200 * T**2), 2e-7)]

    declared = prepare(model(sv=moving_pole, poles=poles), POINT).sv([10, 20])
    np.testing.assert_allclose(declared, prepare(model(sv=moving_pole), POINT).sv([10, 20]), rtol=1e-5)
    assert declared.min() > 2e-9  # the pole adds more than the background


def test_a_rate_that_stops_at_some_temperature_in_all_three_forms():
    """Annihilation that ends at x = 40 leaves what a run that ends there has."""
    expected = nbe(model(sv=2e-9), xmax=40)
    assert_agree(expected, nbe(model(sv_thermal=lambda x: 2e-9 * (x < 40))))
    assert_agree(expected, nbe(model(sv=lambda s, T: 2e-9 * (T > M / 40))))
    assert_agree(expected, *solve(model(sv_of_v=lambda v, T: 2e-9 * (T > M / 40)), POINT).results.values())


def test_sv_thermal_serves_the_nbe_alone():
    given = model(sv_thermal=lambda x: 1e-9 + 12e-8 / x)
    run = solve(given, POINT)
    assert list(run.results) == ["nBE"] and "The cBE does not treat sv_thermal" in " ".join(run.warnings)
    assert_agree(run.results["nBE"], nbe("WIMP", POINT | {"a": 1e-9, "b": 2e-8}, RelThermalAv=False))
    np.testing.assert_allclose(run.rates.sv, given.sv_thermal(run.rates.x))
    with pytest.raises(InputError, match="fBE does not treat sv_thermal"):
        solve(given, POINT, {"solvers": "fBE"})
    with pytest.raises(InputError, match="only sv_thermal"):
        prepare(given, POINT).sv2(20)
    both = solve(model(sv=2e-9, sv_thermal=lambda x: 1.0), POINT, NBE)
    assert both.results["nBE"].Oh2 == nbe(model(sv=2e-9)).Oh2 and "Only the cross-section" in both.warnings[0]


@pytest.mark.parametrize("scheme", ["adaptive", "classic"])
def test_classical_channels_are_their_sum_and_have_their_shares(scheme):
    parts = [("a", 0.5e-9), ("b", 1e-9), ("a", 0.1e-9), ("", 0.4e-9)]
    result = nbe(
        model(channels=lambda: [Channel(0, "classical", sv, name) for name, sv in parts]), scheme=scheme
    )
    assert result.Oh2 == pytest.approx(nbe(model(sv=2e-9), scheme=scheme).Oh2, rel=1e-9)
    assert result.channel_shares == pytest.approx({"a": 0.3, "b": 0.5})


@pytest.mark.parametrize(("settings", "coupling"), [({}, 1), (EMPTY, 1e-20)])
def test_a_share_is_the_results_sensitivity_to_its_channel(settings, coupling):
    def channels(light=1.0, heavy=1.0):
        yield Channel(20, "boson", lambda s: 1e-4 * coupling * light * velocity(s, 20) / s, "light")
        yield Channel(110, "fermion", lambda s: 3e-3 * coupling * heavy * velocity(s, 110) / s, "heavy")

    central, *raised = (
        nbe(model(channels=channels), POINT | change, tolerance=1e-5, **settings)
        for change in ({}, {"light": 1.002}, {"heavy": 1.002})
    )
    changes = np.log([result.Oh2 / central.Oh2 for result in raised])
    # The mean is taken over the ends of the steps.
    np.testing.assert_allclose(list(central.channel_shares.values()), changes / changes.sum(), atol=5e-3)


def test_freeze_in_without_channels_says_so_once():
    point = {"mDM": M, "r": 0.2, "lam": 4e-11}
    notices = [
        sum("Maxwell-Boltzmann" in warning for warning in solve("TH", parameters, settings).warnings)
        for parameters, settings in (
            (point, EMPTY | {"solvers": "nBE,cBE"}),
            (point | {"statistics": "boson"}, EMPTY | NBE),
            (point | {"lam": 0.1}, EMPTY | NBE),  # it reaches equilibrium, and freezes out
        )
    ]
    assert notices == [1, 0, 0]


def test_statistics_on_a_pole_are_warned_of():
    point = {"mDM": 0.002, "mA": 0.02, "gD": 1e-3, "eps": 1e-12}
    assert "mediator's pole" in " ".join(solve("DarkPhoton", point, {"start": "empty", **NBE}).warnings)


def test_a_parameter_named_T_keeps_its_meaning():
    constant = nbe(model(sv=2e-9))
    given = solve(model(sv=lambda s, a, T: a * T), POINT | {"a": 1e-9, "T": 2}, NBE)
    assert given.parameters["T"] == 2 and "keeps T = 2" in given.warnings[0]
    assert_agree(constant, given.results["nBE"], nbe(model(sv=lambda s, T=2: 1e-9 * T)))
    with pytest.raises(InputError, match=r"T is missing.*do not give it a value.*mDM/x"):
        solve(model(sv=2e-9, gam=lambda x, T: T), POINT)
    assert (
        "T"
        not in solve(
            DATA / "inputs" / "bound_states.py", {"mDM": 1e4, "alpha": 0.1, "gamma0": 1}, NBE
        ).parameters
    )


def test_a_helper_named_channels_stays_a_helper():
    class Older:
        gDM = 2

        def channels(self, s):
            return [1e-9, 1e-9]

        def sv(self, s):
            return sum(self.channels(s))

    assert_agree(nbe(model(sv=2e-9)), nbe(Older()))


@pytest.mark.parametrize(
    "settings", [{"scheme": "classic"}, {"RelThermalAv": False}, {"Analyticsvtheta": True}]
)
@pytest.mark.parametrize(
    ("functions", "name"),
    [
        ({"sv": lambda s, T: 2e-9}, "depends on T"),
        ({"channels": lambda: [Channel(0, "fermion", 2e-9)]}, "quantum statistics"),
    ],
)
def test_what_cannot_treat_the_plasma_refuses_by_name(functions, name, settings):
    with pytest.raises(InputError, match=name):
        solve(model(sv_theta=lambda p, pt: 2e-9, **functions), POINT, settings)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ([], "returned none"),
        ([(0, "boson", 1e-9)], "must return drake_cli.Channel"),
        ([Channel(0, "bose", 1e-9)], "channel 1 has the unknown statistics"),
        ([Channel(-1, "boson", 1e-9, "WW")], "the mass of channel 'WW'"),
        ([Channel(0, "boson", "s")], "must be a function"),
        ([Channel(0, "boson", lambda v: v)], "takes s, but"),
        ([Channel(0, "boson", 1e-9, 3)], "the name of channel 1"),
        ([Channel(120, "boson", 1e-9)], "not zero below its threshold"),
        ([Channel(0, "boson", lambda s, T: np.where((T > 2) & (T < 4), np.nan, 1e-9))], "NaN at .*T = [23]"),
    ],
)
def test_a_faulty_channel_is_named(channels, message):
    with pytest.raises(InputError, match=message):
        solve(model(channels=lambda: channels), POINT, NBE)


def test_a_cross_section_that_is_zero_at_all_temperatures_gives_zero_rates():
    for functions in (
        {"sv": 0.0},
        {"sv": lambda s, T: 0.0},
        {"channels": lambda: [Channel(0, "boson", 0.0)]},
    ):
        assert prepare(model(**functions), POINT).sv([1, 20]).tolist() == [0, 0]

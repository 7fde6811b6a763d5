"""What a user can choose of a picture, and how it names things."""

import io
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from drake_cli import InputError, plot, prepare, scan, solve
from drake_cli._records.notation import Notation
from drake_cli._records.scan import masked
from pictures import curves, panels, scan_of
from saved_results import ONE, TWO, saved


def test_several_fits_give_a_curve_for_each_solver():
    result = scan("TH", "bm1", TWO, grid={"r": [1.05, 1.1]}, fit="lam", fit_solver="nBE,cBE", jobs=1)
    couplings, ratio = panels(result)
    nBE, cBE = (fitted.value for fitted in result.fitted_by_solver.values())
    assert [line.get_ydata().tolist() for line in couplings.lines] == [nBE.tolist(), cBE.tolist()]
    assert ratio.lines[-1].get_ydata().tolist() == (cBE / nBE).tolist()
    assert couplings.get_ylabel() == r"$\lambda$"


def test_an_axis_keeps_the_unit_of_the_input(tmp_path):
    scan("WIMP", "bm1", ONE, grid={"mDM": "1 TeV, 2 TeV, 4 TeV"}, jobs=1, out=tmp_path / "scan.h5")
    (axes,) = panels(tmp_path / "scan.h5", xlim=(0.5, "3000 GeV"))
    assert axes.get_xlabel() == r"$m_\chi$ [TeV]"
    assert axes.lines[-1].get_xdata().tolist() == [1, 2, 4]
    assert axes.get_xlim() == (0.5, 3)


def test_the_quantity_solvers_and_ranges_of_a_scan_can_be_chosen():
    result = replace(saved("fitted line"), derived={"width": masked(np.array([1.0, 2, 3]))})
    T_kd, width = panels(result, quantity="x_kd, derived.width", solvers="cBE", ylim="10:100")
    assert [line.get_ydata().tolist() for line in T_kd.lines] == [result.results["cBE"].x_kd.tolist()]
    assert (T_kd.get_ylim(), width.lines[0].get_ydata().tolist()) == ((10, 100), [1, 2, 3])


def test_the_panels_solvers_and_ranges_of_a_run_can_be_chosen():
    (axes,) = panels(saved("full"), quantity="y", solvers=["fBE"], xlim=(2, 1e4), ylim=(0, 5))
    assert list(curves(axes)) == ["fBE", "equilibrium"]
    assert (axes.get_xlim(), axes.get_ylim()) == ((2, 1e4), (0, 5))


def test_contours_stay_in_place_when_a_map_is_cropped():
    grid = {"mDM": np.geomspace(1, 1e4, 5), "b": np.linspace(0, 2, 6)}
    (axes,) = panels(scan_of(grid, lambda mDM, b: 0.12 * mDM / 30), xlim=(10, 100))
    line = axes.collections[-1]
    on_page = (line.get_transform() - axes.transAxes).transform(line.get_paths()[0].vertices)
    assert on_page[:, 0] == pytest.approx(np.log10(3))


@pytest.mark.parametrize(
    ("kind", "options", "reason"),
    [
        ("nBE", ["--quantity", "f"], "Choose from Y, rates"),
        ("map", ["--quantity", "T_kd"], "Choose from Oh2, Y, x_cd"),
        ("map", ["--solvers", "fBE"], "no result of the fBE"),
        ("map", ["--xlim", "100"], "must be two numbers"),
        ("map", ["--xlim", "100:10"], "lower end first"),
        ("map", ["--xlim", "1pb:2pb"], "is a cross-section"),
        ("nBE", ["--xlim", "0:100"], "must be positive"),
    ],
)
def test_a_choice_that_the_result_cannot_meet_is_refused(drake, kind, options, reason):
    saved(kind).save("result.h5")
    outcome = drake("plot", "result.h5", *options)
    assert outcome.status == 2 and reason in outcome.err
    assert not Path("result.png").exists()


def test_only_results_are_drawn():
    with pytest.raises(InputError, match="needs a run, a scan"):
        plot(saved("nBE").results["nBE"])


def test_a_label_that_is_no_formula_gives_way_to_the_name(drake):
    replace(saved("fitted line"), _notation={"r": Notation(r"\nosuch{")}).save("scan.h5")
    outcome = drake("plot", "scan.h5", "--out", "scan.svg")
    assert outcome.status == 0 and "The label of r is no formula" in outcome.err


def test_a_finished_figure_is_saved_in_the_same_style():
    figure, content = plot(saved("nBE"), "Y"), io.BytesIO()
    figure.axes[0].set_title("Freeze-out")
    figure.savefig(content, format="pdf")
    assert b"/Type3" not in content.getvalue() and matplotlib.rcParams["pdf.fonttype"] == 3


@pytest.mark.parametrize(
    ("low", "high"), [(1e-4, 1e-2), (2e-26, 9e-25), (1e4, 1e5), (1e-30, 1e10), (20, 900)]
)
def test_tick_labels_do_not_overprint(low, high):
    figure = plot(scan_of({"b": np.geomspace(low, high, 6), "c": np.arange(5.0)}, lambda b, c: 1 + c))
    figure.savefig(io.BytesIO(), format="raw", dpi=100)
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 1 and all(left.x1 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.parametrize(("points", "marked"), [(15, 15), (20, 0)])
def test_a_line_marks_all_of_its_points_or_none(points, marked):
    (axes,) = panels(scan_of({"b": np.arange(points), "c": [1, 2]}, lambda b, c: 1 + b + c))
    assert len(axes.lines[-1].get_markevery()) == marked


def test_the_actual_rate_shows_a_second_era_of_annihilation():
    run = saved("fBE")
    x, rate = curves(panels(run, quantity="rates")[0])["fBE"].get_data()
    evolution, i = run.results["fBE"].curves, np.argmax(rate * (x > 1e3))
    Y, heat = (np.interp(x[i], evolution.x, curve) for curve in (evolution.Y, evolution.y / evolution.yeq))
    cosmology, T = run._dof.cosmology, run.parameters["mDM"] / x[i]
    sv = prepare("SE", "bm2").sv(x[i] / heat)
    assert rate[i] > 0.3 > rate[x < x[i]].min()
    # Both sides interpolate between stored points.
    assert rate[i] == pytest.approx(Y * cosmology.entropy(T) * sv / cosmology.hubble(T), rel=0.05)


def test_freeze_in_from_a_partner_shows_both_yields_each_rate_and_the_momenta():
    run = solve("COS", "bm3", {"start": "empty", "solvers": "fBE", "tolerance": 0.01})
    yields, _, rates, momenta = panels(run)
    result = run.results["fBE"]
    assert np.array_equal(curves(yields)["psi"].get_ydata(), result.curves.Y_partners["psi"])
    assert yields.get_ylim()[0] < 0.01 * result.Y and yields.get_xlim()[0] < 0.5
    assert list(curves(rates))[:2] == ["annihilation of psi with psi", "inverse decay of psi"]
    u, p3f = curves(momenta)["final"].get_data()
    # From decays, f goes as exp(-q)/sqrt(q), with the mean 5/2. A heavy daughter and the QCD step blur that.
    assert p3f.max() == pytest.approx(2.5**2.5 * np.exp(-2.5) / 1.3293, rel=0.1)
    assert u[p3f.argmax()] == pytest.approx(1, rel=0.1)

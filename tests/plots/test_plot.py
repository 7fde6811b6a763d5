"""Pictures are judged by what their figures hold; few are rendered, since that is the slow part."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import h5py
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.contour import ContourSet
from PIL import Image

from drake_cli import load, plot
from pictures import crosses, curves, panels, scan_of
from places import DATA
from saved_results import RUNS, SCANS, saved


@pytest.mark.parametrize(("kind", "count"), list(zip(RUNS, (4, 2, 4, 3, 4, 2), strict=True)))
def test_a_run_has_the_panels_that_apply_and_frames_its_results(kind, count):
    run = saved(kind)
    axes = panels(run)
    assert len(axes) == count
    quantity = "y" if kind == "KDonly" else "Y"
    for solver, result in run.results.items():
        assert np.array_equal(curves(axes[0])[solver].get_ydata(), getattr(result.curves, quantity))
        (left, right), (bottom, top) = axes[0].get_xlim(), axes[0].get_ylim()
        assert bottom < getattr(result, quantity) < top
        assert left < (result.x_cd or result.x_kd) < right < 1e8  # the runs go on to 1e11 and beyond
        shown = np.interp(right, result.curves.x, getattr(result.curves, quantity))
        assert shown == pytest.approx(getattr(result, quantity), rel=0.03)  # what counts as settled


def test_solvers_have_the_papers_colours_and_differ_in_their_dashes():
    lines = curves(panels(saved("full"))[0])
    assert [np.argmax(to_rgb(lines[solver].get_color())) for solver in ("fBE", "nBE", "cBE")] == [0, 1, 2]
    assert len({str(lines[solver]._unscaled_dash_pattern) for solver in ("nBE", "cBE", "fBE")}) == 3


def test_the_annihilation_rate_is_that_of_the_equilibrium_density():
    run = saved("nBE")
    x, rate = panels(run)[1].lines[0].get_data()
    T, H = 100 / x, np.exp(np.interp(np.log(x), np.log(run.rates.x), np.log(run.rates.H)))
    density = 2 * (100 * T / (2 * np.pi)) ** 1.5 * np.exp(-x) * (1 + 15 / (8 * x))
    # The next term of the expansion is 0.8/x^2, and x starts at 10.
    assert rate[x < 100] == pytest.approx((density * run.parameters["a"] / H)[x < 100], rel=0.01, abs=0)


@pytest.mark.parametrize(("kind", "is_thermal"), [("KDonly", True), ("full", False)])
def test_the_distribution_is_shown_against_its_maxwellian(kind, is_thermal):
    axes = panels(saved(kind))[-1]
    u, q2f = curves(axes)["final"].get_data()
    assert np.trapezoid([q2f, u**2 * q2f], u) == pytest.approx([1, 3], rel=5e-3)  # interpolated coarse cells
    shaded = axes.collections[0].get_paths()[0].vertices
    assert shaded[:, 1].max() == pytest.approx(np.sqrt(8 / np.pi) / np.e, rel=1e-3)
    assert (np.abs(q2f - np.sqrt(2 / np.pi) * u**2 * np.exp(-(u**2) / 2)).max() < 0.01) == is_thermal


def test_a_failed_solver_is_named():
    assert "The fBE failed." in plot(saved("failed solver")).get_suptitle()


def test_a_fitted_scan_shows_the_coupling_and_the_ratio():
    result = saved("fitted line")
    coupling, ratio = panels(result)
    nBE, cBE = (result.results[solver].Oh2_total for solver in ("nBE", "cBE"))
    for axes, expected in (ratio, cBE / nBE), (coupling, result.fitted.value):
        assert np.array_equal(axes.lines[-1].get_xydata().T, [result.axes["r"], expected])
        assert axes.get_ylim()[0] < expected.min() < expected.max() < axes.get_ylim()[1]


def test_a_map_has_contours_and_marks_its_failed_points():
    (axes,) = panels(saved("map"))
    assert (axes.get_xscale(), axes.get_xlabel(), axes.get_ylabel()) == (
        "log",
        r"$m_\chi$ [GeV]",
        "$a$ [GeV$^{-2}$]",
    )
    assert crosses(axes) == [(mass, 1e-30) for mass in saved("map").axes["mDM"]]


def test_the_observed_abundance_is_traced_where_it_lies():
    grid = {"mDM": np.geomspace(1, 1e4, 5), "b": np.linspace(0, 2, 6)}
    (axes,) = panels(scan_of(grid, lambda mDM, b: 0.12 * mDM / 30))
    (line,) = (item for item in axes.collections if isinstance(item, ContourSet) and not item.filled)
    masses = (line.get_transform() - axes.transData).transform(line.get_paths()[0].vertices)[:, 0]
    assert masses == pytest.approx(30)


def test_a_point_without_neighbours_still_shows():
    grid = {"mDM": np.arange(1.0, 21), "b": np.arange(5.0)}
    (axes,) = panels(scan_of(grid, lambda mDM, b: np.where((mDM == 3) & (b == 2), 1, np.nan)))
    assert axes.collections[0].get_offsets().tolist() == [[3, 2]]
    (axes,) = panels(scan_of({"mDM": grid["mDM"]}, lambda mDM: np.where((mDM == 3) | (mDM > 9), 1, np.nan)))
    assert axes.lines[1].get_markevery() == [2]
    assert [x for x, _ in crosses(axes)] == [1, 2, 4, 5, 6, 7, 8, 9]


def test_further_axes_become_lines_and_panels():
    result = saved("three axes")
    axes = panels(result)
    assert [panel.get_title() for panel in axes] == ["normalization = entropy", "normalization = paper"]
    assert np.array_equal(axes[0].lines[2].get_ydata(), result.results["nBE"].Oh2.reshape(3, 2, 2)[:, 1, 1])


def test_slices_that_are_left_out_are_reported():
    result = scan_of(dict.fromkeys("abc", np.arange(6.0)), lambda a, b, c: 1 + a + b + c)
    assert "Only 4 of the 6 slices in c are drawn." in plot(result).get_suptitle()


def test_words_and_listed_points_find_their_axes():
    assert [label.get_text() for label in panels(saved("words"))[-1].get_xticklabels()] == ["A", "B"]
    (axes,) = panels(saved("points"))
    assert axes.collections[0].get_offsets().tolist() == [[10, 1e-9], [30, 3e-9], [500, 2e-9]]
    assert crosses(axes) == [(20, 1e-30)]


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (np.linspace(1, 1000, 20), "linear"),
        (np.geomspace(1, 30, 4), "log"),
        (np.linspace(-0.3, 0.1, 81), "linear"),
        ([-0.1, -1e-3, -1e-5, 0, 1e-5, 1e-3], "symlog"),
        ([0.0], "linear"),
    ],
)
def test_an_axis_takes_the_scale_of_its_grid(values, scale):
    (axes,) = panels(scan_of({"b": values}, lambda b: 0.1))
    assert axes.get_xscale() == scale
    assert axes.get_xlim()[0] < values[0] <= values[-1] < axes.get_xlim()[1]


@pytest.mark.parametrize("kind", SCANS)
def test_the_command_draws_every_kind(drake, kind):
    saved(kind).save("result.h5")
    outcome = drake("plot", "result.h5", "--out", "picture.svg")
    assert (outcome.status, outcome.out) == (0, "")
    assert ("13 of the 25 points are not computed" in outcome.err) == (kind == "partial")
    assert ElementTree.parse("picture.svg").getroot().tag.endswith("svg")


def test_files_of_the_first_format_are_drawn_whatever_the_users_style(drake):
    with matplotlib.rc_context({"text.usetex": True, "pdf.fonttype": 3}):
        assert drake("plot", DATA / "scan_v1.h5", "--out", "new/scan.PDF").status == 0
    content = Path("new/scan.PDF").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content
    assert len(panels(load(DATA / "run_v1.h5"))) >= 2


def test_users_text_is_not_mathematics(drake):
    name = r"$\nosuch{$ 暗"
    result = replace(saved("words"), model=name, parameters={name: name})
    words = np.array([name, "B"], object)
    replace(result, axes={name: words}, values={name: words}).save("scan.h5")
    outcome = drake("plot", "scan.h5", "--out", "scan.svg")
    assert (outcome.status, outcome.err) == (0, "Saved scan.svg\n")
    assert Path("scan.svg").read_text().count(r"\nosuch") == 5  # thrice in the title, the axis and a tick


def test_run_draws_without_a_display_and_only_then_imports_matplotlib(tmp_path):
    script = (
        "import sys; from drake_cli._cli import execute; words = ['run', 'WIMP', '--solvers', 'nBE'];"
        "execute(words); assert 'matplotlib' not in sys.modules; sys.exit(execute([*words, '--plot']))"
    )
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True, timeout=120)
    with Image.open(tmp_path / "results" / "WIMP_bm1_solvers=nBE.png") as image:
        assert image.width == 2100 and len(image.getcolors(10**6)) > 100


def test_what_cannot_be_drawn_is_refused(drake):
    saved("nBE").save("run.h5")
    saved("all failed").save("failed.h5")
    shutil.copy("run.h5", "result.png")
    for words, reason in (
        (["run.h5", "--out", "run.jpg"], "must end in .png, .pdf or .svg"),
        (["run.h5", "--out", "result.png"], "is an HDF5 file"),
        (["run.h5", "--out", "run.h5/a.png"], "cannot be written"),
        (["failed.h5"], "every solver of this run failed"),
    ):
        outcome = drake("plot", *words)
        assert outcome.status == 2 and reason in outcome.err
    assert sorted(os.listdir()) == ["failed.h5", "result.png", "run.h5"]


@pytest.mark.parametrize("kind", ["run", "scan"])
@pytest.mark.parametrize(
    "command", [["plot"], *(["export", "--format", f] for f in ("csv", "toml", "class"))]
)
def test_damaged_foreign_and_newer_files_are_refused(drake, kind, command):
    content = (DATA / f"{kind}_v1.h5").read_bytes()
    Path("cut.h5").write_bytes(content[: len(content) // 2])
    Path("text.h5").write_text("mDM = 100\n")
    h5py.File("foreign.h5", "w").close()
    for name in "newer.h5", "gutted.h5":
        Path(name).write_bytes(content)
    with h5py.File("newer.h5", "r+") as newer, h5py.File("gutted.h5", "r+") as gutted:
        newer.attrs["format_version"] = 3
        del gutted["nBE"]
    before = sorted(os.listdir())
    reasons = {
        "cut": "damaged",
        "gutted": "damaged",
        "text": "not an HDF5",
        "foreign": "not a result of drake",
    }
    for name, reason in (reasons | {"newer": "upgrade", "missing": "no such file"}).items():
        outcome = drake(*command, f"{name}.h5")
        assert (outcome.status, outcome.out) == (2, "")
        assert f"{name}.h5" in outcome.err and reason in outcome.err
    assert sorted(os.listdir()) == before

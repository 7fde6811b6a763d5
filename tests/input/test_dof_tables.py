"""Degrees-of-freedom tables: bundled, from other programs, and mislabelled."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli import solve
from drake_cli._errors import InputError
from drake_cli._input.dof_tables import bundled_dof_names, find_dof_table, parse_dof_table, read_dof_table
from drake_cli._physics.dof_relations import sqrt_gstar
from places import DATA, FOREIGN

needs_foreign = pytest.mark.skipif(not FOREIGN.is_dir(), reason="other programs' tables are not available")

DREES = find_dof_table("dof_Drees_etal.dat", None, None)
T, HEFF, GEFF = DREES.T, DREES.heff, DREES.geff
ROOT = sqrt_gstar(T, HEFF, GEFF)
PLAIN = ["T", "heff", "geff"]
ECSV_HEADER = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: T, unit: MeV, datatype: float64}\nT heff geff"
TEMPERATURES = np.geomspace(1e-6, 1e5, 2000)


def table_text(header, *columns, separator=" "):
    return "\n".join([header, *(separator.join(f"{v:.15e}" for v in row) for row in np.transpose(columns))])


def assert_is_drees(table):
    # Sixteen digits are written; a logarithm or a derived geff loses a few.
    np.testing.assert_allclose([table.T, table.heff, table.geff], [T, HEFF, GEFF], rtol=1e-12)


@pytest.mark.parametrize("name", bundled_dof_names())
def test_bundled_tables_describe_the_standard_model(name):
    cosmology = find_dof_table(name, None, None).cosmology
    # The calculations differ by up to 12%, around the QCD transition.
    np.testing.assert_allclose(cosmology.heff(TEMPERATURES), DREES.cosmology.heff(TEMPERATURES), rtol=0.15)
    # heff does not fall with T, apart from ripples of the spline.
    assert cosmology.hubble_ratio(TEMPERATURES).min() > 0.995


def test_borsanyi_has_the_published_figures_and_joins_drees():
    cosmology = find_dof_table("borsanyi2016", None, None).cosmology
    # Rows of arXiv:1606.07494; the file has seven digits.
    assert cosmology.heff(1e-3) == pytest.approx(10.71 / 1.00228, rel=1e-5)
    assert cosmology.heff(1.0) == pytest.approx(73.48 / 1.01778, rel=1e-5)
    assert cosmology.heff(5e-5) == pytest.approx(DREES.cosmology.heff(5e-5), rel=1e-5)
    # H/H~ falls from 1.026 to 1.001 here. A jump of 0.5% between two rows would make it ring.
    ratio = cosmology.hubble_ratio(np.geomspace(7e-4, 2e-3, 200))
    assert np.max(ratio - np.minimum.accumulate(ratio)) < 3e-3


@pytest.mark.parametrize(
    "text",
    [
        table_text("# T[GeV] heff geff", T[::-1], HEFF[::-1], GEFF[::-1]),
        table_text("T heff geff\n0 3.9 3.4", T, HEFF, GEFF),
        table_text("# T [MeV]  g_rho  g_s", T * 1e3, GEFF, HEFF),
        table_text('A title\n"T (keV)","g_*s","g_*"\n,,', T * 1e6, HEFF, GEFF, separator=","),
        table_text("T/GeV;cs2;h_eff;g_eff", T, 0 * T, HEFF, GEFF, separator=";"),
        table_text(",T,heff,geff", np.arange(len(T)), T, HEFF, GEFF, separator=", "),
        table_text("# log10(T/MeV) g_rho g_rho/g_s", np.log10(T) + 3, GEFF, GEFF / HEFF),
        table_text("T sqrt(g*) gS", T, ROOT, HEFF).replace("e", "d"),
        table_text("T gstar heff", T, ROOT, HEFF),
        table_text("T gstar heff", T, ROOT**2, HEFF),
        table_text("T gstar heff geff", T, ROOT, HEFF, GEFF),
        table_text("# T g_*,rho g_*,s", T, GEFF, HEFF),
        table_text("# T, g_*, g_*,s", T, GEFF, HEFF),
        table_text("T,g_*,g_*,s", T, GEFF, HEFF, separator=","),
        table_text("T,g_{*,\\rho},g_{*, s}", T, GEFF, HEFF, separator=","),
        table_text("T g_{*, s} g_{eff} c_s,ideal", T, HEFF, GEFF, 0 * T),
        table_text("T heff geff p,total", T, HEFF, GEFF, 0 * T),
        table_text("T,geff,s,heff", T, GEFF, 0 * T, HEFF, separator=","),
        table_text("# T heff geff\n# [MeV] [-] [-]", T * 1e3, HEFF, GEFF),
        table_text("heff,T,geff\n,keV,", HEFF, T * 1e6, GEFF, separator=","),
        table_text(ECSV_HEADER, T * 1e3, HEFF, GEFF),
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_formats(text):
    assert_is_drees(parse_dof_table(text, "t.dat"))


def test_a_comma_in_a_name_gives_the_abundance_of_the_default_table():
    run = solve("WIMP", "bm1", {"solvers": "nBE", "dof": DATA / "inputs" / "dof_comma_in_name.dat"})
    assert run.results["nBE"].Oh2 == pytest.approx(0.119614, rel=2e-5)  # the solver's error


def test_a_unit_of_T_that_is_no_energy_is_refused():
    with pytest.raises(InputError, match="T has the unit 'K'"):
        parse_dof_table(table_text(ECSV_HEADER.replace("MeV", "K"), T, HEFF, GEFF), "t.dat")


def test_dof_columns_name_the_columns_and_keep_the_headers_unit():
    assert_is_drees(parse_dof_table(table_text("", GEFF, T, HEFF), "t.dat", ["geff", "T", "heff"]))
    assert_is_drees(parse_dof_table(table_text("T[MeV] a b", T * 1e3, HEFF, GEFF), "t.dat", PLAIN))


@pytest.mark.parametrize(
    ("columns", "names", "cause"),
    [
        ((T, HEFF, GEFF), None, "ambiguous"),
        ((T, HEFF, GEFF), ["T", "heff"], "has 3 columns"),
        ((T, HEFF, GEFF), ["T", "heff", "rho"], "unknown name 'rho'"),
        ((T, HEFF, GEFF), ["T", "heff", "heff"], "heff twice"),
        ((T, HEFF, GEFF), ["T", "heff", "skip"], "must name"),
        ((T, GEFF, HEFF), PLAIN, "swapped"),
        ((T, HEFF, GEFF**0.5), PLAIN, "square root"),
        ((T, ROOT, HEFF), PLAIN, "square root"),
        ((T, HEFF**0.5, GEFF**0.5), PLAIN, "square root"),
        ((T, HEFF, GEFF), ["T", "heff", "sqrt_geff"], "square root"),
        ((T, HEFF, GEFF, ROOT), [*PLAIN, "gstar"], "disagrees"),
        ((T * 1e3, HEFF, GEFF), PLAIN, r"T\[MeV\]"),
    ],
)
def test_mislabelled_columns_are_refused_with_the_way_to_name_them(columns, names, cause):
    with pytest.raises(InputError, match=rf'^t\.dat.*{cause}.*dof_columns = \["T", "heff", "geff"\]'):
        parse_dof_table(table_text("", *columns), "t.dat", names)


def test_a_gstar_that_fits_no_reading_is_refused():
    with pytest.raises(InputError, match="gstar is ambiguous"):
        parse_dof_table(table_text("T gstar heff", T, 2 * ROOT, HEFF), "t.dat")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3 80", "expected 3 columns"),
        ("3 80,5 80,5", "decimal comma"),
        ("3;80,5;80,5", "decimal comma"),
        ("3,,80", "column 2"),
        ("3 nan 80", "finite"),
        ("3 -80 80", "positive"),
        ("2 81 81", "repeats"),
        ("1.5 80 80", "turns back"),
        ("3 8 80", "must rise"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(row, cause):
    with pytest.raises(InputError, match=rf"^t\.dat, line 4.*{cause}"):
        parse_dof_table(f"T heff geff\n1 80 80\n2 80 80\n{row}\n4 80 80\n5 80 80", "t.dat")


def test_a_typo_does_not_turn_the_first_row_into_a_title():
    with pytest.raises(InputError, match="line 2, column 1"):
        parse_dof_table("T heff geff\nl 80 80\n2 80 80\n3 80 80", "t.dat")


def test_finding_and_caching(tmp_path, monkeypatch):
    assert find_dof_table("DOF_drees_etal", None, tmp_path).name == "dof_Drees_etal.dat"
    path = tmp_path / "own.dat"
    path.write_text("T heff geff\n1 80 80\n2 80 80")
    first = find_dof_table("own.dat", None, tmp_path)
    assert find_dof_table(str(path), None, None) is first
    path.write_text("T heff geff\n1 100 100\n2 100 100")
    monkeypatch.chdir(tmp_path)
    assert find_dof_table("own.dat", None, tmp_path / "elsewhere").heff[0] == 100
    with pytest.raises(InputError, match=r"Did you mean 'borsanyi2016\.dat'"):
        find_dof_table("borsanyi", None, None)


@needs_foreign
@pytest.mark.parametrize("name", ["DHS.thg", "dsdofDHS.dat", "hazma_smdof.dat"])
def test_copies_of_the_drees_table_agree(name):
    copy, own = read_dof_table(FOREIGN / name).cosmology, DREES.cosmology
    # The copies have six digits, in T too, and heff is as steep as T^2.
    np.testing.assert_allclose(copy.entropy(TEMPERATURES), own.entropy(TEMPERATURES), rtol=2e-5)
    np.testing.assert_allclose(copy.hubble(TEMPERATURES), own.hubble(TEMPERATURES), rtol=2e-5)


@needs_foreign
@pytest.mark.parametrize("name", ["GG.thg", "LM.thg", "dsdofGG_150.dat", "dsdofHP_B.dat"])
def test_other_tables_load(name):
    table = read_dof_table(FOREIGN / name)
    # The ratio is 0.86 after neutrino decoupling, and peaks near 1.1 at the QCD transition.
    np.testing.assert_allclose(table.geff / table.heff, 1, atol=0.16)
    assert table.cosmology.hubble_ratio(TEMPERATURES).min() > 0


@needs_foreign
@pytest.mark.parametrize("mDM", [0.1, 3, 100])
def test_copies_of_the_drees_table_give_the_same_abundance(mDM):
    tables = ["dof_Drees_etal.dat", *(FOREIGN / n for n in ("DHS.thg", "dsdofDHS.dat", "hazma_smdof.dat"))]
    settings = {"solvers": "nBE", "tolerance": 1e-5}
    Oh2 = [solve("WIMP", {"mDM": mDM, "a": 2e-9}, settings | {"dof": t}).results["nBE"].Oh2 for t in tables]
    assert max(Oh2) / min(Oh2) - 1 < 2e-4  # the copies keep different digits and rows


@needs_foreign
def test_derived_geff_matches_the_same_table_with_geff():
    derived, stated = (read_dof_table(FOREIGN / name).geff for name in ("dsdofGG_150.dat", "GG.thg"))
    deviation = np.abs(derived / stated - 1)
    # The authors' slope of heff differs from the spline's, by 1% at the kinks of the QCD transition.
    assert np.median(deviation) < 3e-4
    assert deviation.max() < 0.025


@needs_foreign
def test_tables_without_usable_headers_need_dof_columns():
    for path in FOREIGN / "eos2020.dat", *FOREIGN.glob("thermal_sigmav_*"):
        with pytest.raises(InputError, match=r"ambiguous.*dof_columns"):
            read_dof_table(path)
    bundled = find_dof_table("saikawa_shirai2020", None, None)
    named = read_dof_table(FOREIGN / "eos2020.dat", PLAIN)
    assert (named.heff[0], named.geff[-1]) == (bundled.heff[0], bundled.geff[-1])


HEADERS = st.sampled_from(["T heff geff", "T gstar heff", "log10(T) heff sqrt(g*)", "T,geff,geff/heff", ""])
CELLS = st.sampled_from(["0", "1e-9", "1", "2", "3", "9", "80", "81", "1d2", "1e11", "1e308", "-1e308"])
ROWS = st.lists(st.tuples(CELLS, CELLS, CELLS).map(" ".join), min_size=2, max_size=3).map("\n".join)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(HEADERS, ROWS | st.text() | st.text('0123456789.,;"e- \n#'))
def test_any_text_is_a_table_or_an_input_error(header, body):
    try:
        table = parse_dof_table(f"{header}\n{body}", "t.dat")
        assert np.isfinite(table.cosmology.hubble(TEMPERATURES)).all()
    except InputError as error:
        assert str(error).startswith("t.dat")

"""Units in a file of points are honoured or refused, and never dropped in silence."""

import pytest

from drake_cli import InputError
from drake_cli._units import CM3_PER_S, PICOBARN
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.scanning.points import listed_points
from places import DATA

# As astropy writes it, with a shorter description.
ECSV = """\
# %ECSV 1.0
# ---
# datatype:
# - {name: mDM, datatype: float64, description: 'It isn''t {this}, unit: keV,
#     name: n', unit: TeV}
# - name: a
#   unit: 1e-26 cm3 / s
#   datatype: float64
#   meta: !!omap
#   - {unit: x}
# - {name: b, unit: pbarn, datatype: float64}
# - {name: n, datatype: int64}
# delimiter: ','
# meta: !!omap
# - {name: n}
# - {unit: TeV}
# schema: astropy-2.0
mDM,a,b,n
1.5,2.0,1.0,4
"""


@pytest.fixture
def read(write):
    def points(text, model="ScalarSingletDM"):
        found = listed_points(read_inputs(model), write("points.dat", text))
        return {key: column.tolist() for key, column in found.values.items()}, found.notices

    return points


@pytest.mark.parametrize("name", ["units_in_comment.dat", "units.ecsv"])
def test_a_scan_solves_the_masses_in_TeV(drake, name):
    words = "--points", DATA / "inputs" / name, "--solvers", "nBE", "--jobs", 1, "--out", "s.h5", "--json"
    scan = drake("scan", "ScalarSingletDM", "bm1", *words).json
    assert scan["values"]["mDM"] == [1000, 2000]
    assert scan["results"]["nBE"]["Oh2"] == pytest.approx([0.1227, 0.1233], abs=1e-4)  # their last digit


@pytest.mark.parametrize(
    "text",
    [
        "mDM,lam\nTeV,\n1,0.3\n2,0.6",
        "mDM,lam\n[TeV],[1]\n1,0.3\n2,0.6",
        "lam;mDM;\n1;(TeV);\n0,3;1;\n0,6;2;",
        "lam\tmDM\n\tTeV\n0.3\t1\n0.6\t2",
        "mDM,lam\n# TeV, dimensionless\n1,0.3\n2,0.6",
        "mDM,lam\n\n# units: TeV -\n1,0.3\n2,0.6",
        "# mDM lam\n# a remark\n# TeV none\n1 0.3\n2 0.6",
        "# [TeV] []\n# mDM lam\n1 0.3\n2 0.6",
        "mDM lam\n[10^3 GeV] -\n--- ---\n1.0e0 0.3\n2 0.6",
        "| mDM | lam |\n|---|---|\n| TeV | |\n| 1 | 0.3 |\n| 2 | 0.6 |",
        "mDM [TeV],lam\nTeV,-\n1,0.3\n2,0.6",
        "mDM/TeV,lam\n[-],[-]\n1,0.3\n2,0.6",
        "mDM,lam\nTeV,-\n1,0.3\nmDM,lam\nTeV,-\n2,0.6",
        "# mDM lam\n# TeV -\n1 0.3\n# mDM lam\n# TeV -\n2 0.6",
        # No rows of units:
        "mDM,lam\n10^3 GeV,0.3\n2 TeV,0.6",
        "mDM lam\n# in GeV\n# NB\n# (first try)\n1000 0.3\n2000 0.6",
    ],
)
def test_rows_of_units(read, text):
    assert read(text)[0] == {"mDM": [1000, 2000], "lam": [0.3, 0.6]}


def test_a_first_point_of_powers_of_ten_is_no_row_of_units(read):
    assert read("mDM,lam\n10^3,1\n2,0.6")[0] == {"mDM": [1000, 2], "lam": [1, 0.6]}


def test_ecsv(read):
    assert read(ECSV, "WIMP") == ({"mDM": [1500], "a": [2e-26 * CM3_PER_S], "b": [PICOBARN], "n": [4]}, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ECSV + ECSV.replace("unit: TeV}", "unit: GeV}"), "'mDM' two different units"),
        (ECSV.replace("pbarn", "solMass"), "'solMass' is no unit for b"),
        (ECSV.replace("name: b,", "name: c,"), "does not describe the column 'b'"),
        ("mDM,n\n[kg],[-]\n1,3", "line 2: .*'kg' is no unit for mDM"),
        ("# mDM n\n# TeV %\n1 3", "line 2: .*'%' is no unit for n"),
        ("# mDM n\n# pb -\n1 3", "is a cross-section"),
        ("# mDM n\n# meV -\n1 3", "ambiguous"),
        ("# mDM n\n# TeV\n1 3", "line 2: .* one for each of the 2 columns"),
        ("# n mDM\n# 1 TeV\n3 1", "could be a value or a row of units"),
        ("mDM [GeV],n\nTeV,-\n1,3", "line 2: mDM is in TeV here, but in GeV above"),
        ("mDM n\n1 3\n# TeV -\n2 3", "line 3: mDM is in TeV here"),
        ("mDM n\nTeV -\n1 3\nmDM n\n2 3", "line 4: the header is repeated"),
        ("# mDM[TeV] n\n1 3\n# mDM[MeV] n\n2 3", "line 3: this header differs"),
        ("# mDM n\n1 3\n# n mDM\n3 2", "line 3: this header differs"),
        ("# mDM in TeV\nmDM,n\n1,3", "line 1: a remark says 'mDM in TeV'"),
    ],
)
def test_unclear_units_are_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, "WIMP")


def test_a_remark_that_mentions_a_unit_is_noticed(read):
    values, notices = read("# for the 13 TeV run\nmDM,lam\n100,0.3")
    assert values["mDM"] == [100]
    assert "line 1: a remark mentions TeV" in notices[0]
    assert not read("# mDM in TeV\nmDM [TeV]\n1")[1]


def test_a_derived_column_is_unknown_by_its_whole_name(read):
    with pytest.raises(InputError, match="'mDM/lam' is neither a parameter"):
        listed_points(read_inputs("ScalarSingletDM"), DATA / "inputs" / "ratio_column.csv")
    for name in "lam / mDM", "log10(mDM)", "mDM (error)":
        with pytest.raises(InputError) as refusal:
            read(f"mDM,{name}\n100,2")
        assert f"{name!r} is neither a parameter" in str(refusal.value)

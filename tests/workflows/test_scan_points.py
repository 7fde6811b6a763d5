import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli import InputError
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.scanning.points import grid_points, listed_points

WANTED = {"mDM": [1500.0, 57.5], "lam": [0.125, 2e-3]}


def lists(points):
    return {key: column.tolist() for key, column in points.values.items()}


def from_grid(**axes):
    return lists(grid_points(read_inputs("ScalarSingletDM"), axes))


def from_csv(folder, content):
    path = folder / "points.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return lists(listed_points(read_inputs("ScalarSingletDM"), path))


def test_grids_have_the_values_that_one_would_write():
    delta = grid_points(read_inputs("VRES"), {"delta": "lin:-0.3:0.1:81"}).values["delta"]
    assert delta.tolist() == [(i - 60) / 200 for i in range(81)]
    assert from_grid(mDM="log:10 MeV:1 TeV:6") == {"mDM": [0.01, 0.1, 1, 10, 100, 1000]}
    assert from_grid(LAM=(1, 2.5), qcd="a, B") == {"lam": [1, 1, 2.5, 2.5], "qcd": ["A", "B", "A", "B"]}
    assert from_grid(FullCel="true,false", qN="lin:40:80:2")["qN"] == [40, 80, 40, 80]


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({"lam": "lin:0:1"}, "lin:START:STOP:N"),
        ({"lam": "1,,2"}, "V1,V2"),
        ({"lam": "lin:0:1:2.5"}, "whole number"),
        ({"lam": "lin:0:1:1"}, "at least 2"),
        ({"lam": "log:0:1:5"}, "one sign"),
        ({"lam": "0,1,0,2"}, "decimal points"),
        ({"lam": "-1,1"}, "at least 0"),
        ({"lam": [np.nan]}, "finite"),
        ({"lam": []}, "list of values"),
        ({"lam": 3.0}, "list of values"),
        ({"lamb": "1"}, "Did you mean 'lam'"),
        ({"lam": "1", "LAM": "2"}, "twice"),
        ({"qcd": "lin:A:B:2"}, "needs numbers"),
        ({"solvers": "nBE,cBE"}, "cannot vary"),
        ({"lam": "lin:0:1:1e12"}, "limit is 1,000,000"),
        ({"lam": range(10**5), "mDM": "lin:1:2:100000"}, "limit is 1,000,000"),
    ],
)
def test_bad_grids(axes, words):
    with pytest.raises(InputError, match=words):
        from_grid(**axes)


@pytest.mark.parametrize(
    "content",
    [
        "mDM,lam\n1500,0.125\n57.5,2e-3",
        "\ufeffsep=;\r\nmDM;lam\r\n1500;0,125\r\n57,5;2,00E-03\r\n;\r\n",
        "mDM\tlam\r\n1500\t0,125\r\n57,5\t0,002\r\n".encode("utf-16"),
        "Punkte f\xfcr mDM und lam;;\n;;\nMDM;Lam;\n1.500,0;0,125;\n\n57,5;0,002;\n".encode("cp1252"),
        '"mDM","lam"\n"1,500.0","0.125"\n"57.5","0.002"\n',
        'mDM,lam\n1500,"0,125"\n"57,5","0,002"\n',
        "# made by a script\n# mDM lam\n1.5e+03   1.25e-01\n 5.75e+01\t2.0e-03  # near the pole\n",
        ",mDM,lam\n0,1500,0.125\n1,57.5,0.002\n",
        'mDM [TeV], lam, note\n1.5, 0.125, "two\nlines"\n0.0575, 0.002\n',
        "mDM;lam\n1\xa0500;0,125\nmDM;lam\n57500 MeV;0,002\n",
        "mDM,lam,Oh2_nBE,status,message\n1500,0.125,0.1,ok,\n57.5,0.002,,failed,why\n",
    ],
)
def test_tables_as_they_are_saved(tmp_path, content):
    assert from_csv(tmp_path, content) == WANTED


def test_one_column_with_decimal_commas(tmp_path):
    assert from_csv(tmp_path, "lam\n0,5\n1,125\n") == {"lam": [0.5, 1.125]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("mDM;lam\n1,500;2\n", "line 2: '1,500' could be 1.5000 or 1500"),
        ("mDM;lam\n1.500;2\n", "could be"),
        ("mDM;lam\n1.500;0,2\n", "could be 1,5000 or 1500"),
        ("mDM;lam\n57.5;0,2\n", "decimal comma, but '57.5'"),
        ("mDM,lam\n57,5,0,2\n", "line 2: the row has more cells"),
        ("mDM,lam\n\n57\n", "line 3: there is no value for 'lam'"),
        ("mDM,lam\n#DIV/0!,1\n", "line 2: mDM"),
        ("mDM,lam\n#N/A,1\n", "line 2: mDM"),
        ("mDM,lamda\n57,1\n", "Did you mean 'lam'"),
        ("mDM,mDM\n57,58\n", "twice"),
        ("mDM,,lam\n57,3,1\n", "no name"),
        ("57,1\n58,2\n", "no row names the columns"),
        ("57,1\nmDM,lam\n58,2\n", "above the header"),
        ("mDM,lam\n", "no points"),
        ('mDM,lam\n"57,1\n58,2\n', "line 2: this row is not valid CSV"),
        ("mDM [pb],lam\n57,1\n", "is a cross-section"),
        (b"mDM,lam\n57 \xb5eV,1\n", "not UTF-8"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        from_csv(tmp_path, content)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.lists(
        st.sampled_from([*"\n\n,;\t \"'#.-e[]015", "mDM", "lam", "mDM,lam\n", "500", "GeV"]), max_size=25
    )
)
def test_any_text_gives_points_or_an_input_error(tmp_path_factory, pieces):
    try:
        columns = from_csv(tmp_path_factory.getbasetemp(), "".join(pieces))
    except InputError:
        return
    assert all(column and np.isfinite(column).all() for column in columns.values())


def test_points_from_python():
    inputs = read_inputs("ScalarSingletDM")
    rows = [{"mDM": "1.5 TeV", "lam": 0.125}, {"lam": 2e-3, "mDM": 57.5}]
    assert lists(listed_points(inputs, rows)) == WANTED
    assert lists(listed_points(inputs, {key: np.array(column) for key, column in WANTED.items()})) == WANTED
    for bad in [], {"mDM": [1, 2], "lam": [1]}, [{"mDM": 1}, {"lam": 1}], {"mDM": 5}, 5:
        with pytest.raises(InputError, match="The points"):
            listed_points(inputs, bad)


def test_columns_by_row_label_give_their_values():
    inputs = read_inputs("ScalarSingletDM")
    assert lists(listed_points(inputs, {"mDM": {1: 1500, 2: 57.5}, "lam": {2: 2e-3, 1: 0.125}})) == WANTED
    for bad in {"mDM": {1: 5}, "lam": {2: 1}}, {"mDM": {1: 5}, "lam": [1]}, {"mDM": {5, 6}, "lam": [1, 2]}:
        with pytest.raises(InputError, match="The points"):
            listed_points(inputs, bad)
    with pytest.raises(InputError, match="list of values"):
        from_grid(lam={1: 1.5})


def test_masked_values_are_refused():
    assert from_grid(lam=np.ma.array([1.0, 2.0])) == {"lam": [1, 2]}
    column = np.ma.array([1.0, 2.0], mask=[False, True])
    with pytest.raises(InputError, match="masked"):
        from_grid(lam=column)
    with pytest.raises(InputError, match="Point 1: lam: the value is masked"):
        listed_points(read_inputs("ScalarSingletDM"), {"lam": column})


def test_a_comment_that_looks_like_a_point_is_noticed(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("label,mDM,lam\n# light, then heavy, ones\n#1,100,0.5\nb,200,0.5\n")
    points = listed_points(read_inputs("ScalarSingletDM"), path)
    assert lists(points)["mDM"] == [200]
    assert "line 3: a row that starts with #" in points.notices[-1]


def test_a_short_row_is_not_shifted(tmp_path):
    with pytest.raises(InputError, match="line 2: the row has 3 cells and the header 4"):
        from_csv(tmp_path, "id,mDM,lam,note\n200,0.5,3\n")
    assert from_csv(tmp_path, "id,mDM,lam,note\n1,200,0.5,\n") == {"mDM": [200], "lam": [0.5]}

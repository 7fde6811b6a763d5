"""Files of format 2 keep opening, whole. Never rewrite them: a later format gets files of its own.

Their model has two channels in the ratio 3 : 1, a stable partner, and derived values. It is stored in them.
"""

import h5py
import numpy as np
import pytest

from drake_cli import load
from places import DATA
from saved_results import contents
from scan_tools import csv_rows

SHARES = {"e+/e-": 0.75, "photons": 0.25}
SHARE_ERROR = 1e-4  # quantum statistics are of order exp(-x) in freeze-out


def stored(path):
    """The values of every dataset and attribute, by path."""
    with h5py.File(path) as file:
        items = {"": file}
        file.visititems(items.__setitem__)
        found = {f"{name}@{key}": value for name, item in items.items() for key, value in item.attrs.items()}
        return found | {name: item[()] for name, item in items.items() if isinstance(item, h5py.Dataset)}


@pytest.mark.parametrize("name", ["run_v2.h5", "scan_v2.h5"])
def test_every_stored_number_is_read(name, tmp_path):
    """What the reader passed over would be missing from a copy."""
    record = load(DATA / name)
    record.save(tmp_path / name)
    before, after = stored(DATA / name), stored(tmp_path / name)
    assert before.pop("@format_version") == 2 and before.keys() <= after.keys()
    for key, value in before.items():
        if np.asarray(value).dtype.kind in "fi":
            np.testing.assert_array_equal(after[key], value, err_msg=key)
    assert contents(load(tmp_path / name)) == contents(record)


def test_a_run(drake):
    run = load(DATA / "run_v2.h5")
    assert list(run.results) == ["nBE", "cBE", "fBE"] and "def derived" in run._source
    assert (run.fit.key, run.fit.aim, run.fit.other_roots) == ("g", "Oh2_total = 0.12", [])
    assert run.derived == {"width/mass": run.fit.value**2 / 8, "twice": 200}
    assert run._notation["g"].label == r"g_\chi" and {"annihilation"} < set(run.rates.over_H)
    for result in run.results.values():
        assert result.Oh2 == pytest.approx(0.12, rel=1e-2)  # the file's tolerance
        assert result.channel_shares == pytest.approx(SHARES, abs=SHARE_ERROR)
        assert result.Y_partners["psi"] == result.curves.Y_partners["psi"][-1] > 0
    full = run.results["fBE"]
    assert full.T_kd and full.M_cut and full.mean_p_over_T
    assert full.snapshots.x == pytest.approx([20, 30, 1e6])
    assert "Share of e+/e-" in drake("show", DATA / "run_v2.h5", "--verbose").out
    for form in "csv", "toml", "class":
        assert drake("export", DATA / "run_v2.h5", "--format", form, "--out", f"{form}/").status == 0


def test_a_scan(drake):
    scan = load(DATA / "scan_v2.h5")
    assert scan.axes["mDM"].tolist() == [100, 200, 0.1] and scan._notation["mDM"].unit == "TeV"
    assert scan.cause.tolist() == ["", "", "unreachable"] and list(scan.fitted_by_solver) == ["nBE", "cBE"]
    for solver, fitted in scan.fitted_by_solver.items():
        result = scan.results[solver]
        assert scan.derived[f"width/mass_{solver}"].tolist() == (fitted.value**2 / 8).tolist()
        assert result.channel_shares["photons"].compressed() == pytest.approx([0.25] * 2, abs=SHARE_ERROR)
        assert result.Y_partners["psi"].mask.tolist() == [False, False, True]
    assert [bool(row["M_cut_cBE"]) for row in csv_rows(scan)] == [True, True, False]
    assert drake("show", DATA / "scan_v2.h5", "--json").json["derived"]["twice_cBE"] == [200, 400, None]

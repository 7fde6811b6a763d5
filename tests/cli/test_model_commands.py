"""`drake models`, `add-model` and `test`, and the contract that every model keeps."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from drake_cli import prepare, solve
from drake_cli._models.plugins import bundled_models
from drake_cli._settings import DECLARED, Settings, read_settings
from drake_cli._workflows.inputs import open_model
from places import ROOT

CASES = ROOT.parent / "shared" / "reference" / "cases.toml"


def read_toml(model, stem):
    return tomllib.loads(bundled_models()[model].with_name(f"{stem}.toml").read_text())


def edit(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, new))


@pytest.mark.parametrize("name", [*bundled_models(), "Scaffold"])
def test_the_contract_of_a_model(drake, name):
    if name == "Scaffold":
        drake("add-model", name)
    plugin = open_model(name)
    assert plugin.definition.description
    assert len(plugin.benchmarks) == (3 if plugin.is_bundled else 1)
    for benchmark in plugin.benchmarks:
        checked = drake("check", name, benchmark.stem, f"settings_{benchmark.stem}")
        assert (checked.status, checked.err) == (0, "")
        assert "not declared" not in checked.out
    run = solve(name, "bm1", "settings_bm1")
    assert (list(run.results), run.warnings) == (run.settings["solvers"], [])
    assert all(f"\n{parameter} " in drake("models", name).out for parameter in run.parameters)
    for result in run.results.values():
        assert 0 < result.Oh2_error <= 1e-3 * result.Oh2
        assert result.Oh2_total == result.Oh2 * (1 + run.parameters["antiparticle"])
        assert result.x_start < result.x_cd < result.x_end
    rates, x = prepare(name), np.array([[2.0, 20.0]])
    p = run.parameters["mDM"] / np.sqrt(x)
    for values in (
        rates.sv(x),
        rates.sv2(x),
        rates.gamma(x),
        rates.sv_theta(p, p),
    ):
        assert values.shape == x.shape
        assert np.isfinite(values).all() and (values.max() > 0 or run.parameters.get("a") == 0)


def test_models_lists_bundled_and_own_ones_despite_a_broken_one(drake, write):
    drake("add-model", "Mine")
    write("models/Broken/Broken.py", "1 / 0")
    outcome = drake("models")
    assert all(f"{name}: " in outcome.out for name in (*bundled_models(), "Mine"))
    assert "mA [GeV]" in outcome.out
    assert outcome.out.count("bm1, bm2, bm3") == len(bundled_models())
    assert "Broken does not load" in outcome.err


def test_the_scaffold_marks_four_things(drake):
    assert drake("add-model", "Mine").status == 0
    files = sorted(Path("models/Mine").iterdir())
    assert [file.name for file in files] == ["Mine.py", "bm1.toml", "settings_bm1.toml"]
    assert [file.read_text().count("FILL IN: ") for file in files] == [3, 2, 0]  # and one in the introduction


def test_the_scaffold_lists_every_general_setting_at_its_default(drake):
    drake("add-model", "Mine")
    lines = re.findall(r"(?m)^# (\w+ = .*)", Path("models/Mine/settings_bm1.toml").read_text())
    listed = tomllib.loads("\n".join(lines))
    assert list(listed) == [key for key, entry in DECLARED.items() if entry.group == "general"]
    assert read_settings(listed, dict.fromkeys(listed, "the file")) == (Settings(), [])


def test_the_scaffolds_templates_work_when_uncommented(drake):
    drake("add-model", "Mine")
    model, settings = Path("models/Mine/Mine.py"), Path("models/Mine/settings_bm1.toml")
    model.write_text(re.sub(r"(?m)^#(?! ----) ?", "", model.read_text()))
    settings.write_text(re.sub(r"(?m)^# (?=\w+ = )", "", settings.read_text()))
    assert len(open_model("Mine").definition.functions) == 9
    warnings = drake("check", "Mine").err
    assert "sv_theta" not in warnings and "sv_of_v" not in warnings
    words = ["run", "Mine", "bm1", "settings_bm1", "--solvers", "cBE", "--set", "FullCel=true", "--json"]
    from_W = drake(*words).json["results"]["cBE"]["y"]
    edit(model, "def W(", "def unused(")
    # Two quadratures of one kernel, each within the 5e-3 that the tolerance allows on y.
    assert drake(*words).json["results"]["cBE"]["y"] == pytest.approx(from_W, rel=1e-2)


@pytest.mark.parametrize("name", ["2fast", "my-model", "../up", "class", "", "x" * 300])
def test_add_model_refuses_what_is_no_identifier(drake, name):
    assert drake("add-model", name).status == 2
    assert not os.listdir()


def test_add_model_overwrites_nothing(drake, write):
    write("models/Mine/bm1.toml", "mine")
    assert "already exists" in drake("add-model", "Mine").err
    assert [(file.name, file.read_text()) for file in Path("models/Mine").iterdir()] == [("bm1.toml", "mine")]


def test_all_benchmarks_pass_and_a_broken_model_still_fails_the_test(drake, write):
    write("models/Broken/Broken.py", "1 / 0")
    drake("add-model", "Unrecorded")
    outcome = drake("test")
    entries = [entry for name in bundled_models() for entry in read_toml(name, "reference").values()]
    assert f"{len(entries)} of {len(entries) + 1} benchmarks passed" in outcome.out
    assert (outcome.status, outcome.out.count(" ok\n")) == (1, sum(len(entry["Oh2"]) for entry in entries))
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert "Unrecorded has no reference values" in outcome.err


@pytest.mark.parametrize("words", [["bm_WIMP", "settings_WIMP"], ["bm1"], ["bm1", "precise"]])
def test_one_benchmark(drake, words):
    outcome = drake("test", "WIMP", *words)
    assert (outcome.status, outcome.out.count("WIMP bm1")) == (0, 3)


@pytest.mark.skipif(not CASES.exists(), reason="the reference cases are not at hand")
@pytest.mark.parametrize("name", [name for name in bundled_models() if name != "DarkPhoton"])
def test_bundled_references_are_the_separate_solvers(name):
    """DarkPhoton's are recomputed in test_dark_photon.py."""
    cases = [
        [case.get(key) for key in ("parameters", "settings", "Oh2", "y")]
        for file in CASES.parent.glob("*.toml")
        for case in tomllib.loads(file.read_text())["case"]
    ]
    for benchmark, entry in read_toml(name, "reference").items():
        inputs = [read_toml(name, stem) for stem in (benchmark, entry["settings"])]
        assert [*inputs, entry["Oh2"], entry.get("y")] in cases


def test_record_then_catch_a_change(drake):
    drake("add-model", "Mine")
    edit("models/Mine/settings_bm1.toml", '# solvers = ["nBE", "cBE", "fBE"]', 'solvers = ["nBE", "cBE"]')
    assert "--record" in drake("test", "Mine").err
    assert drake("test", "Mine", "--record").status == 0
    shutil.copy("models/Mine/bm1.toml", "other.toml")
    assert drake("test", "Mine", "other.toml", "settings_bm1", "--record").status == 0
    assert "2 of 2 benchmarks passed" in drake("test", "Mine").out

    edit("models/Mine/bm1.toml", "0.06", "0.0601")
    outcome = drake("test", "Mine")
    assert (outcome.status, outcome.out.count("FAIL")) == (1, 2)

    recorded = Path("models/Mine/reference.toml").read_text()
    edit("models/Mine/bm1.toml", "0.0601", "0")
    assert drake("test", "Mine", "bm1").status == 1
    assert drake("test", "Mine", "--record").status == 3
    assert Path("models/Mine/reference.toml").read_text() == recorded


@pytest.mark.parametrize(
    "text",
    ["[bm1", "[bm1]", "[bm1]\nOh2 = {}", "[bm1]\nOh2 = {nBE = nan}", "[bm9]\nOh2 = {nBE = 1}", "model = 'X'"],
)
def test_a_reference_that_tests_nothing_fails(drake, write, text):
    drake("add-model", "Mine")
    write("models/Mine/reference.toml", text)
    assert drake("test", "Mine").status == 1


@pytest.mark.parametrize(
    "words", [["Nope"], ["WIMP", "bm9"], ["WIMP", "bm1", "nope"], ["--record"], ["WIMP", "--record"]]
)
def test_a_mistaken_test_command_is_bad_input(drake, words):
    assert drake("test", *words).status == 2

"""The manual says what the program does. Run this file to renew the settings' tables."""

import json
import re
import shlex
import tomllib

import pytest

from drake_cli._models.plugins import bundled_models
from drake_cli._settings import DECLARED
from places import ROOT

DOCS = ROOT / "docs"
_TABLE = re.compile(r"\| Key \| Default \| Valid \| Meaning \|\n(?:\|.*\n)*")


def settings_table(group):
    rows = ["| Key | Default | Valid | Meaning |", "|---|---|---|---|"]
    for name, entry in DECLARED.items():
        if entry.group == group:
            default = "automatic" if entry.default is None else f"`{json.dumps(entry.default)}`"
            rows.append(f"| `{name}` | {default} | {getattr(entry.read, 'valid', '')} | {entry.meaning} |")
    return "\n".join(rows) + "\n"


def test_the_tables_of_settings_are_current():
    page = (DOCS / "settings.md").read_text()
    assert _TABLE.findall(page) == [settings_table("general"), settings_table("classic")]
    assert all(f"`{name}`" in page for name in DECLARED)


def test_the_page_for_drakes_users_maps_every_control():
    page = (DOCS / "from-drake.md").read_text()
    assert all(f"`{name}`" in page for name, entry in DECLARED.items() if entry.group != "general")


@pytest.mark.parametrize("model", bundled_models())
def test_the_benchmarks_are_listed_with_their_values(model):
    section = (DOCS / "models.md").read_text().split(f"## {model}\n")[1].split("##")[0]
    header, _, *rows = (
        [c.strip(" `") for c in row.split("|")[1:-2]] for row in re.findall(r"(?m)^\|.*", section)
    )
    assert len(rows) == 3
    for name, *cells in rows:
        values = tomllib.loads(bundled_models()[model].with_name(f"{name}.toml").read_text())
        assert [c if c.isalpha() else float(c) for c in cells] == [values[key] for key in header[1:]]


def abundances(text):
    return {solver: float(Oh2) for solver, Oh2 in re.findall(r"(?m)^([ncf]BE) +(\S+)", text)}


@pytest.mark.parametrize("page", ["../README.md", "tutorial.md", "from-drake.md"])
def test_a_walk_through_runs_and_prints_what_it_shows(drake, write, page):
    compared = 0
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", (DOCS / page).read_text()):
        if file := re.match(r"(?:#|\(\*) (models/\S+)", block):
            write(file[1], block)
        for command, shown in re.findall(r"(?m)^\$ drake (.*)\n([^$]*)", block * (language == "console")):
            outcome = drake(*shlex.split(command))
            assert outcome.status == 0, outcome.err
            printed = outcome.out + outcome.err
            prose = [line for line in shown.splitlines() if not re.search(r"\d[.e]\d|^Solver|^File", line)]
            assert set(prose) <= {*printed.splitlines(), ""}
            if abundances(shown):
                compared += 1
                assert abundances(printed) == pytest.approx(abundances(shown), rel=2e-3)  # both within 1e-3
    assert compared


@pytest.mark.parametrize("page", ["../README.md", "python-api.md", "fitting.md", "scans.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"(?s)```python\n(.*?)```", (DOCS / page).read_text()):
        exec(block, names)
        assert capsys.readouterr().out
    assert names


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    readme, pages = DOCS.parent / "README.md", sorted(DOCS.glob("*.md"))
    assert all(f"docs/{page.name}" in readme.read_text() for page in pages)
    for page in [readme, *pages]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (
                    page.name
                )


if __name__ == "__main__":
    tables = iter([settings_table("general"), settings_table("classic")])
    (DOCS / "settings.md").write_text(_TABLE.sub(lambda _: next(tables), (DOCS / "settings.md").read_text()))

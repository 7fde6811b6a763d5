"""The manual says what the program does. Run this file to renew the settings' tables."""

import json
import re
import tomllib

import pytest

from drake_cli._models.plugins import bundled_models
from drake_cli._settings import DECLARED
from places import ROOT

DOCS = ROOT / "docs"
PAGE_OF_SETTINGS = {"general": DOCS / "settings.md", "classic": DOCS / "classic.md"}
_TABLE = re.compile(r"\| Key \| Default \| Valid \| Meaning \|\n(?:\|.*\n)*")


def settings_table(group):
    rows = ["| Key | Default | Valid | Meaning |", "|---|---|---|---|"]
    for name, entry in DECLARED.items():
        if entry.group == group:
            default = "automatic" if entry.default is None else f"`{json.dumps(entry.default)}`"
            rows.append(f"| `{name}` | {default} | {getattr(entry.read, 'valid', '')} | {entry.meaning} |")
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("group", PAGE_OF_SETTINGS)
def test_the_table_of_settings_is_current(group):
    assert _TABLE.findall(PAGE_OF_SETTINGS[group].read_text()) == [settings_table(group)]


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


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *DOCS.glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in anchors, (page.name, file)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in DOCS.glob("*.md") if f"docs/{page.name}" not in readme] == ["index.md"]


if __name__ == "__main__":
    for group, page in PAGE_OF_SETTINGS.items():
        before, after = _TABLE.split(page.read_text())
        page.write_text(before + settings_table(group) + after)

"""Each page of the manual is followed from top to bottom, in an empty folder.

- A block whose first line is a comment with a file's name, such as `# models/Mine/Mine.py`, is that file.
- In a `console` block, each `$ drake` command must succeed and print what is shown below it.
- Any other `python` block is executed, and shares its names with the page's later ones.
"""

import re
import shlex

import pytest

from places import ROOT

_BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```")
_FILE_NAME = re.compile(r"(?:#|\(\*) ([\w/]+\.(?:py|toml|wl|csv|dat))\b")
_COMMAND = re.compile(r"(?m)^\$ drake (.*)\n((?:(?!\$ ).*\n)*)")
_VARIES = re.compile(r"\d[.e]\d|^Solver|^File|^\.\.\.$")  # last digits, times, column widths and paths
_NEEDS_A_BATCH_SYSTEM = "dask_jobqueue"


def examples(page):
    blocks = _BLOCK.findall(page.read_text())
    return [(kind, text) for kind, text in blocks if kind in ("console", "python") or _FILE_NAME.match(text)]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if examples(page)]


def abundances(text):
    return {solver: float(Oh2) for solver, Oh2 in re.findall(r"(?m)^([ncf]BE) +(\d\S*)", text)}


def check_command(drake, command, shown):
    outcome = drake(*shlex.split(command))
    assert outcome.status == 0, (command, outcome.err)
    printed = outcome.out + outcome.err
    assert {line for line in shown.splitlines() if not _VARIES.search(line)} <= {*printed.splitlines(), ""}
    if abundances(shown):
        assert abundances(printed) == pytest.approx(abundances(shown), rel=2e-3)  # both are within 1e-3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_print_what_they_show(page, drake, write):
    names = {}
    for kind, text in examples(page):
        if file := _FILE_NAME.match(text):
            write(file[1], text)
        elif kind == "console":
            commands = _COMMAND.findall(text)
            assert len(commands) == len(re.findall(r"(?m)^\$ ", text)) > 0
            for command, shown in commands:
                check_command(drake, command, shown)
        else:
            code = compile(text, page.name, "exec")
            if _NEEDS_A_BATCH_SYSTEM not in text:
                exec(code, names)

"""The pictures that `drake plot` makes by itself."""

import subprocess
import sys

from common import RESULTS, Findings, Scans, publish


def run(name: str, scans: Scans) -> Findings:
    yield _plot(name, "run VRES bm1", scans)


def scan(name: str, scans: Scans) -> Findings:
    yield _plot(name, "scan TH bm1 --grid r=lin:0.9:1.15:21 --fit lam --fit-solver nBE,cBE,fBE", scans)


def _plot(name: str, command: str, scans: Scans) -> str:
    result = str(scans.path(name))
    for words in [*command.split(), "--out", result], ["plot", result]:
        subprocess.run([sys.executable, "-m", "drake_cli", *words], check=True, stdout=subprocess.DEVNULL)
    publish(RESULTS / f"{name}.png", name)
    return f"drake {command}"

"""The reference cases, which the benchmarks time and the tests check."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drake_cli import Run, solve


@dataclass(frozen=True)
class Case:
    name: str
    model: str
    parameters: dict[str, Any]
    Oh2: list[float]
    y: list[float]
    rates: list[list[float]]
    FullCel: bool = False

    def solve(self, **settings: object) -> Run:
        return solve(self.model, self.parameters, {"xmax": 1e8, "FullCel": self.FullCel, **settings})


_TABLES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text())
CASES = {name: Case(name, **entries) for name, entries in _TABLES.items()}
FOKKER_PLANCK = [case for case in CASES.values() if not case.FullCel]
